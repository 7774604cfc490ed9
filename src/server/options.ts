import type { Plugin, YogaInitialContext } from 'graphql-yoga';
import type { Logger } from 'pino';
import { CONVENTION_NAMES, type Conventions } from '../catalog/conventions/conventions.js';
import type { TableOptions } from '../catalog/pull/entity-spec.js';
import { FEATURES } from '../features/all-features.js';
import type { SchemaOptions } from '../graphql/build-schema.js';
import { SetupError } from '../model/errors.js';
import type { FunctionChoice } from '../model/functions.js';
import { DEFAULT_LIMITS, type Limits } from '../model/limits.js';
import type { Viewer } from '../model/model.js';
import { assertKnown } from '../model/suggest.js';
import type { Isolation } from '../operation/engine.js';
import { checkEntityOptions } from '../orm/options/check-entity-options.js';
import type { EntityDefinition, Exposure } from '../orm/options/expose.js';
import type { OrmOptions } from '../orm/start-orm.js';
import type { AuthOptions } from './auth/authenticate.js';

export interface RowSecurityOptions {
  /** The role that a viewer's transactions run as. Without it they keep the connection's role. */
  role?(viewer: Viewer | null): string;
  /** Settings for the policies to read. By default, `request.jwt.claims` holds the viewer as JSON. */
  settings?(viewer: Viewer | null): Record<string, string>;
}

/** The options of `createOwnside`. */
export interface OwnsideOptions extends SchemaOptions {
  databaseUrl: string;
  /** Entities, and what `expose` made of them. Left out, they are read from the database's catalogue. */
  entities?: readonly (EntityDefinition | Exposure)[];
  /** The PostgreSQL schemas to serve when there are no entities; `public` by default. */
  dbSchemas?: readonly string[];
  /** Options for each table or view, by `name` or `schema.name`; false leaves one out. They add to an entity's own. */
  tables?: Record<string, TableOptions | false>;
  /** When there are no entities: the tool that made the database, whose conventions are then kept. */
  conventions?: Conventions;
  /** SQL functions to serve as fields, queries and mutations: true for all outside extensions, or options by name. */
  functions?: FunctionChoice;
  orm?: OrmOptions;

  /** Turns on the safe defaults. Without it, `ownside check` lists each place where they would matter. */
  strict?: boolean;
  auth?: AuthOptions;
  /** Runs each transaction with the viewer's role and claims, for PostgreSQL's row-level security. */
  rowSecurity?: RowSecurityOptions;
  limits?: Partial<Limits>;
  /** Of mutations; `read committed` by default. */
  isolation?: Isolation;
  /** A mutation with an `Idempotency-Key` header commits at most once, and a repeat gets its response. */
  idempotency?: boolean;

  /** Connections to each database server; 10 by default. */
  poolSize?: number;
  replicaUrls?: readonly string[];
  /** When `databaseUrl` is a pooler: the server behind it, for LISTEN and migrations. */
  directUrl?: string;

  /** The web origins that may call the API from a browser; none by default. */
  corsOrigins?: readonly string[];
  /** The Host headers to accept on loopback besides localhost, as behind a reverse proxy. */
  allowedHosts?: readonly string[];
  /** False turns GraphiQL off; a string is the query that GraphiQL opens on. */
  graphiql?: boolean | string;
  introspection?: boolean;
  /** Yoga plugins. One that extends the context has a type of its own, so any object is taken. */
  plugins?: readonly (Plugin | object)[];
  /** Adds to the context of the application's resolvers. */
  context?(initial: YogaInitialContext): object | Promise<object>;

  logger?: Logger;
  /** Prints each operation's SQL, with its parameters, to standard error. For development. */
  logSql?: boolean;
}

/** What `ownside.config.ts` exports. The command line finds the entities and the resolvers. */
export interface OwnsideConfig extends Partial<Omit<OwnsideOptions, 'entities' | 'resolvers'>> {
  port?: number;
  host?: string;
}

/**
 * Types the default export of `ownside.config.ts`.
 *
 * @example export default defineConfig({ live: true, limits: { maxPageSize: 200 } });
 */
export function defineConfig(config: OwnsideConfig): OwnsideConfig {
  return config;
}

type Kind = 'string' | 'number' | 'boolean' | 'function' | 'object' | 'list';

const KINDS: Record<keyof OwnsideOptions, readonly Kind[]> = {
  databaseUrl: ['string'],
  entities: ['list'],
  resolvers: ['list'],
  dbSchemas: ['list'],
  tables: ['object'],
  conventions: ['string'],
  functions: ['boolean', 'object'],
  orm: ['object'],
  pothos: ['object'],
  readOnly: ['boolean'],
  live: ['boolean'],
  relay: ['boolean'],
  federation: ['boolean'],
  strict: ['boolean'],
  auth: ['object', 'function'],
  rowSecurity: ['object'],
  limits: ['object'],
  isolation: ['string'],
  idempotency: ['boolean'],
  poolSize: ['number'],
  replicaUrls: ['list'],
  directUrl: ['string'],
  corsOrigins: ['list'],
  allowedHosts: ['list'],
  graphiql: ['boolean', 'string'],
  introspection: ['boolean'],
  plugins: ['list'],
  context: ['function'],
  logger: ['object'],
  logSql: ['boolean'],
};

/** A configuration file is not type-checked when it is loaded, and an option that is ignored may be one that guards. */
export function checkOptions(options: Partial<OwnsideOptions>, alsoKnown: readonly string[] = []): void {
  assertKnown(Object.keys(options), [...Object.keys(KINDS), ...alsoKnown], 'an option');
  for (const [name, kinds] of Object.entries(KINDS)) {
    const value: unknown = options[name as keyof OwnsideOptions];
    const kind = Array.isArray(value) ? 'list' : value === null ? 'null' : typeof value;
    if (value !== undefined && !kinds.includes(kind as Kind)) {
      throw new SetupError(`The option "${name}" takes a value of type ${kinds.join(' or ')}, but got ${kind}.`);
    }
  }
  assertKnown(Object.keys(options.limits ?? {}), Object.keys(DEFAULT_LIMITS), 'a limit');
  assertKnown(Object.keys(options.rowSecurity ?? {}), ['role', 'settings'], 'an option of rowSecurity');
  for (const [name, table] of Object.entries(options.tables ?? {}))
    if (typeof table !== 'boolean') checkEntityOptions(`tables.${name}`, table, FEATURES);
  if (options.conventions !== undefined)
    assertKnown([options.conventions], CONVENTION_NAMES, 'a tool with conventions');
  if (options.isolation) assertKnown([options.isolation], ['read committed', 'serializable'], 'an isolation level');
  for (const [name, value] of Object.entries({ ...options.limits, poolSize: options.poolSize })) {
    const isCount = value === undefined || (Number.isInteger(value) && value > 0 && value < 2 ** 31);
    if (!isCount) throw new SetupError(`"${name}" must be a whole number from 1 to ${2 ** 31 - 1}, but is ${value}.`);
  }
}
