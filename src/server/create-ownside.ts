import type { Server } from 'node:http';
import { type DocumentNode, type ExecutionResult, GraphQLError, type GraphQLSchema } from 'graphql';
import { applyCatalog } from '../catalog/facts/apply-catalog.js';
import type { Query } from '../catalog/queries/query.js';
import { queryCatalog, scopeOf } from '../catalog/queries/read-catalog.js';
import { executeWithin } from '../graphql/execute/execute-within.js';
import { Runner } from '../graphql/execute/runner.js';
import { LiveQueries } from '../live/live-queries.js';
import { additionsOf } from '../migrate/additions.js';
import { findLackingAdditions } from '../migrate/required-additions.js';
import { Policy } from '../model/access/policy.js';
import { SetupError } from '../model/errors.js';
import type { Viewer } from '../model/model.js';
import { type Engine, openSession } from '../operation/engine.js';
import type { Context } from '../operation/operation.js';
import { withoutUndefined } from '../util/collections.js';
import { transact } from '../write/transact.js';
import { UnitOfWork } from '../write/unit-of-work.js';
import { type Application, addFunctions, loadApplication, schemaOf } from './application.js';
import { authenticator } from './auth/authenticate.js';
import { createEngine } from './create-engine.js';
import { Documents } from './documents/documents.js';
import { Requests } from './http/requests.js';
import { serveWebSockets } from './http/websockets.js';
import { buildYoga } from './http/yoga.js';
import type { Yoga } from './http/yoga-parts.js';
import { createLogger, logFault } from './logging.js';
import { checkOptions, type OwnsideOptions } from './options.js';
import { unfillableFields } from './start-up-warnings.js';

export interface ExecuteOptions {
  /** One that is `undefined` is left out. */
  variables?: Record<string, unknown>;
  operationName?: string;
  /** Nobody, by default. */
  viewer?: Viewer | null;
  /** Added to the context of the application's resolvers. */
  context?: object;
}

/** A running application, from `createOwnside` or `loadOwnside`. */
export interface Ownside {
  /** For printing and introspection. Operations run through `yoga` or `execute`, which give them their transaction. */
  readonly schema: GraphQLSchema;
  /** A request listener for node:http or Express, and a `fetch` handler. */
  readonly yoga: Yoga;
  /** Runs a query or a mutation with no HTTP. */
  execute(document: string | DocumentNode, options?: ExecuteOptions): Promise<ExecutionResult>;
  /** One transaction for a script, a job or a seed. No access rule applies unless a viewer is given. */
  unitOfWork<T>(work: (context: Context) => T | Promise<T>, options?: { viewer?: Viewer | null }): Promise<T>;
  /** Serves graphql-ws on the server's /graphql. */
  serveWebSockets(server: Server): void;
  /** Ends subscriptions, and closes the connections once the operations in flight are done. */
  close(): Promise<void>;
}

/** The members that only the command line and the tests use. */
export interface RunningOwnside extends Ownside {
  readonly runner: Runner;
  endSubscriptions(): Promise<void>;
}

const DEFAULT_POOL_SIZE = 10;

/**
 * An application from entities and resolvers that you list. It reads no files and runs no migrations.
 *
 * @example
 * const app = await createOwnside({ databaseUrl, entities: [Author, Book] });
 * createServer(app.yoga).listen(4000);
 */
export async function createOwnside(options: OwnsideOptions): Promise<Ownside> {
  checkOptions(options);
  if (!options.databaseUrl)
    throw new SetupError('createOwnside needs "databaseUrl", such as postgres://user:password@host/database.');
  return startOwnside(await loadApplication(options), options);
}

export async function startOwnside(application: Application, options: OwnsideOptions): Promise<RunningOwnside> {
  const { poolSize = DEFAULT_POOL_SIZE, logger = createLogger('warn') } = options;
  if (options.functions) await addFunctions(application, options);
  const schema = schemaOf(application, options, (sentence) => logger.warn(sentence));
  const logError = (error: unknown): void => logFault(logger, error);
  for (const sentence of unfillableFields(application, options)) logger.warn(sentence);
  const authenticate = options.auth && authenticator(options.auth, logError);
  const engine = createEngine(application, { ...options, poolSize }, logError, async (outer, source, inner) =>
    executeWithin(schema, outer, documents.inner(source), inner),
  );
  const { database, limits } = engine;
  const live = options.live ? new LiveQueries(engine, options.directUrl ?? options.databaseUrl, poolSize) : undefined;
  const runner = new Runner(engine, schema);
  const requests = new Requests({ runner, logger, authenticate, live, logSql: options.logSql });
  const documents: Documents = new Documents(schema, limits, options.introspection !== false);

  const socketClosers: (() => void)[] = [];
  const endSubscriptions = async (): Promise<void> => {
    requests.streams.isClosing = true;
    for (const closeSockets of socketClosers.splice(0)) closeSockets();
    await live?.close();
  };
  const close = async (): Promise<void> => {
    await endSubscriptions();
    engine.idempotency?.close();
    const closed = [database, ...engine.replicas.databases].map((it) => it.close(limits.operationTimeoutMs));
    await Promise.all([...closed, application.orm.close()]);
  };
  let yoga: Yoga;
  try {
    yoga = await buildYoga({ schema, documents, requests, database, limits, logger }, options);
    const { isBehindPooler } = await database.assertReachable();
    if (isBehindPooler && !options.directUrl)
      logger.warn(
        'The database URL reaches a pooler. Live queries, and migrations that have no transaction, need --direct-url.',
      );
    const query: Query = (text, values) => database.query(text, values);
    const { model, catalog = await queryCatalog(query, scopeOf(model, options)) } = application;
    // A migration knows the model only as it was declared, so the additions are taken before the catalogue changes it.
    const additions = additionsOf(model, options);
    await applyCatalog(model, catalog, query);
    const lacking = await findLackingAdditions(additions, query);
    if (lacking) throw new SetupError(lacking);
    await engine.idempotency?.start(application.pulled === undefined);
    await live?.start(options.databaseUrl, catalog);
  } catch (error) {
    await close();
    throw error;
  }

  return {
    schema,
    yoga,
    runner,
    async execute(source, { viewer = null, context: serverContext, ...rest } = {}) {
      try {
        const document = typeof source === 'string' ? documents.parse(source) : source;
        const errors = documents.validate(document);
        // graphql-js would take an undefined variable for null, and store it.
        const variables = withoutUndefined(rest.variables ?? {});
        return errors.length > 0
          ? { errors }
          : await requests.run({ ...rest, variables, document, viewer, serverContext });
      } catch (error) {
        if (error instanceof GraphQLError) return { errors: [error] };
        throw error;
      }
    },
    unitOfWork: (work, { viewer } = {}) => runUnitOfWork(engine, work, viewer),
    serveWebSockets: (server) => void socketClosers.push(serveWebSockets(server, { yoga, requests, limits }, options)),
    endSubscriptions,
    async close() {
      await close();
      await yoga.dispose();
    },
  };
}

function runUnitOfWork<T>(
  engine: Engine,
  work: (context: Context) => T | Promise<T>,
  viewer: Viewer | null | undefined,
): Promise<T> {
  const begin = (): UnitOfWork => {
    const policy = viewer === undefined ? Policy.trusted : new Policy(viewer, engine.denyByDefault);
    return new UnitOfWork(engine, openSession(engine, policy, { mode: engine.isolation }), policy);
  };
  return transact(
    begin,
    async (unit) => {
      await unit.entityManager();
      return work(unit.context);
    },
    async (error, explain) => {
      throw await explain(error);
    },
  );
}
