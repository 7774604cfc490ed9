import type { MikroORM } from '@mikro-orm/postgresql';
import type { GraphQLSchema } from 'graphql';
import { adviseOnSequences } from '../catalog/advice/sequence-advice.js';
import type { Catalog } from '../catalog/catalog.js';
import { suggestConventions, withConventions } from '../catalog/conventions/conventions.js';
import { introspectFunctions } from '../catalog/functions/introspect-functions.js';
import { instantiate } from '../catalog/pull/entity-spec.js';
import { type Introspection, introspectTables } from '../catalog/pull/introspect-tables.js';
import { exposuresOf } from '../catalog/pull/table-options.js';
import { queryOn } from '../catalog/queries/query.js';
import { readCatalog, scopeOf } from '../catalog/queries/read-catalog.js';
import { withClient } from '../database/driver/with-client.js';
import { FEATURES } from '../features/all-features.js';
import { buildSchema } from '../graphql/build-schema.js';
import { SetupError } from '../model/errors.js';
import type { Entity } from '../model/model.js';
import { NameBook, type NameRecord } from '../model/naming/name-book.js';
import { isExposure } from '../orm/options/expose.js';
import { startOrm } from '../orm/start-orm.js';
import { buildModel, type OrmModel } from '../orm/to-model/build-model.js';
import { closeInputs } from '../orm/to-model/unsafe-inputs.js';
import { checkFilters, checkRule } from '../sql/filter/check-filters.js';
import type { OwnsideOptions } from './options.js';

/** An application before it has a server. */
export interface Application {
  orm: MikroORM;
  model: OrmModel;
  /** Set when the entities came from the database's catalogue. */
  pulled?: Introspection;
  /** Read once, by `catalogOf` or for `pulled`. */
  catalog?: Catalog;
}

/** With entities, this needs no database. Without, `earlier` are the names to keep. */
export async function loadApplication(options: Partial<OwnsideOptions>, earlier?: NameRecord): Promise<Application> {
  const names = new NameBook(earlier);
  const { pulled, catalog } = options.entities ? {} : await introspect(options, names);
  const entities = options.entities ?? instantiate(pulled?.specs ?? []);
  const orm = await startOrm(entities, options.directUrl ?? options.databaseUrl, options.orm);
  const configured = pulled ? [] : exposuresOf(options.tables ?? {}, orm, entities);
  const model = buildModel(orm, [...entities.filter(isExposure), ...configured], FEATURES, pulled !== undefined, names);
  if (model.entities.length === 0)
    throw new SetupError('There are no entities to serve; export one from a file in schema/.');
  if (options.strict) closeInputs(model.unsafeInputs);
  for (const entity of model.entities) entity.isStrict = options.strict;
  if (options.rowSecurity) for (const entity of model.entities) entity.rowSecurity = true;
  return { orm, model, pulled, catalog };
}

async function introspect(
  { databaseUrl = '', dbSchemas = ['public'], tables = {}, conventions, functions, live }: Partial<OwnsideOptions>,
  names: NameBook,
): Promise<{ pulled: Introspection; catalog: Catalog }> {
  const writtenViews = Object.entries(tables).flatMap(([name, it]) =>
    it !== false && it.writable ? [name, name.replace(/^[^.]*\./, '')] : [],
  );
  const [catalog, pulled] = await withClient(databaseUrl, async (client) => {
    const found = await readCatalog(client, { writtenViews, withFunctions: Boolean(functions), withOutline: live });
    const catalog = conventions ? await withConventions(found, dbSchemas, conventions, queryOn(client)) : found;
    const pulled = introspectTables(catalog, dbSchemas, tables, names);
    if (!conventions) pulled.suggestion = suggestConventions(catalog, dbSchemas);
    if (conventions === 'hibernate')
      pulled.notes.unshift(...(await adviseOnSequences(catalog, pulled.specs, queryOn(client))));
    return [found, pulled] as const;
  });
  if (pulled.specs.length > 0) return { pulled, catalog };
  const others = catalog.schemas.filter((schema) =>
    catalog.tables.some((table) => table.schema === schema && !dbSchemas.includes(schema)),
  );
  const fix =
    others.length > 0
      ? `try --db-schema ${others.join(' or ')}`
      : "check the database's name and the role's privileges";
  throw new SetupError(`The schema ${dbSchemas.join(', ')} has no table that this role can read; ${fix}.`);
}

/** Where PostgreSQL's own policies decide, a table needs no rule of ownside's as well. */
export function deniesByDefault({ auth, rowSecurity }: Partial<OwnsideOptions>): boolean {
  return auth !== undefined && rowSecurity === undefined;
}

/** Migrations change the catalogue, so an application with entities reads its snapshot only once it is needed. */
export async function catalogOf(application: Application, options: Partial<OwnsideOptions>): Promise<Catalog> {
  const { catalog, model } = application;
  const withFunctions = Boolean(options.functions);
  if (catalog && (catalog.functions || !withFunctions)) return catalog;
  const scope = { ...scopeOf(model, options), withFunctions };
  application.catalog = await withClient(options.databaseUrl ?? '', (client) => readCatalog(client, scope));
  return application.catalog;
}

/** Gives the model the SQL functions that the options choose, and notes on the others. */
export async function addFunctions(application: Application, options: Partial<OwnsideOptions>): Promise<void> {
  const { functions: choice = false, dbSchemas: schemas, auth } = options;
  const { model } = application;
  const catalog = await catalogOf(application, { ...options, functions: true });
  model.functions ??= introspectFunctions(catalog, model.entities, { choice, schemas, isOpen: auth === undefined });
}

export function schemaOf(
  { model }: Application,
  options: Partial<OwnsideOptions>,
  warn = (_sentence: string): void => {},
): GraphQLSchema {
  for (const entity of model.entities) if (!entity.internal) checkFilters(entity, warn);
  for (const { owner, access, signature } of model.functions?.served ?? [])
    if (owner) checkRule(owner.entity, access, `in the access rule of ${signature}`, warn);
  return buildSchema(model, options, deniesByDefault(options));
}

/** The entities that authentication has shut, since they have no rule at all. */
export function closedEntities({ model }: Application, options: Partial<OwnsideOptions>): string[] {
  const isClosed = ({ access, abstract, internal }: Entity): boolean =>
    !abstract && !internal && Object.keys(access).length === 0;
  return deniesByDefault(options) ? model.entities.filter(isClosed).map(({ className }) => className) : [];
}
