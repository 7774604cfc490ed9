import { setImmediate } from 'node:timers/promises';
import {
  type DocumentNode,
  type ExecutionResult,
  execute,
  GraphQLError,
  type GraphQLSchema,
  getOperationAST,
  type OperationDefinitionNode,
} from 'graphql';
import type { Database } from '../../database/database.js';
import { isReplicaFault } from '../../database/errors.js';
import type { Connection } from '../../database/pool/connection.js';
import { SELECT_WAL_POSITION } from '../../database/pool/replicas.js';
import type { TransactionOptions } from '../../database/session/transaction.js';
import { Policy } from '../../model/access/policy.js';
import { badInput, comparePaths, OwnsideError } from '../../model/errors.js';
import { limitExceeded } from '../../model/limits.js';
import type { Viewer } from '../../model/model.js';
import { type Engine, openSession } from '../../operation/engine.js';
import { explainSimply } from '../../operation/explain-simply.js';
import { Operation } from '../../operation/operation.js';
import type { RunWatcher } from '../../read/reader.js';
import { MEGABYTE, MemoryBudget } from '../../util/memory.js';
import { transact } from '../../write/transact.js';
import { UnitOfWork } from '../../write/unit-of-work.js';
import { DRY_RUN } from '../build-schema.js';
import { executePlanned } from '../plan/execute-planned.js';
import { requestError, toClientErrors } from './client-errors.js';
import { Interruption } from './interruption.js';
import { isLargerThan } from './response-size.js';
import { type Admitted, admit } from './variables.js';

/** A validated document, with its variables and its viewer. */
export interface Call {
  /** The runner's schema, as a plugin has changed it. */
  schema?: GraphQLSchema;
  document: DocumentNode;
  operationName?: string | null;
  variables?: Record<string, unknown> | null;
  viewer: Viewer | null;
  serverContext?: object;
  /** A query must see at least this WAL position. */
  position?: string;
  onPrimary?: boolean;
  /** False runs the operation on graphql-js's executor alone. */
  planned?: boolean;
  /** The planned executor met a field's failure, and graphql-js's executor takes over. */
  onFallback?(cause: unknown): void;
  /** A mutation with this key commits at most once. */
  idempotencyKey?: string;
  interruption?: Interruption;
  onStatement?: TransactionOptions['onStatement'];
  watcher?: RunWatcher;
  /** Gets a mutation's WAL position after the commit. */
  onPosition?(position: string): void;
  logError?(error: unknown): void;
}

const LARGE_OPERATION_BYTES = 2 * MEGABYTE;
const LARGE_RESPONSE_FIELDS = 100_000;

interface Prepared extends Call, Admitted {
  operation: OperationDefinitionNode;
  interruption: Interruption;
}

/** Carries a failed result through the rollback. */
class Rejected extends Error {
  constructor(readonly result: ExecutionResult) {
    super('The operation has errors.', { cause: result.errors?.[0] });
  }
}

/** Runs each operation in its transaction: a query in a snapshot, a mutation in a unit of work. */
export class Runner {
  private readonly running = new MemoryBudget(1 / 4, LARGE_OPERATION_BYTES);

  constructor(
    readonly engine: Engine,
    readonly schema: GraphQLSchema,
  ) {}

  async run(call: Call): Promise<ExecutionResult> {
    const { limits } = this.engine;
    let prepared: Prepared;
    try {
      prepared = this.prepare(call);
    } catch (error) {
      if (error instanceof OwnsideError) return { errors: [requestError(error)] };
      throw error;
    }
    const { interruption, operation, bytes } = prepared;
    const release = this.running.hold(bytes);
    const timeOut = (): void =>
      interruption.interrupt(limitExceeded('The operation took too long', limits, 'operationTimeoutMs'));
    const timer = setTimeout(timeOut, limits.operationTimeoutMs);
    try {
      if (!release) throw new OwnsideError('UNAVAILABLE', 'The server is busy with other large requests; try again.');
      // Other requests have waited while this one was parsed, and need not wait for its SQL to be built too.
      if (bytes > LARGE_OPERATION_BYTES) await setImmediate();
      return await interruption.race(operation.operation === 'mutation' ? this.mutate(prepared) : this.query(prepared));
    } catch (error) {
      return { errors: await this.report(prepared, [error]), data: null };
    } finally {
      clearTimeout(timer);
      release?.();
    }
  }

  /** Throws the OwnsideError for which the call would be refused. */
  prepare(call: Call): Prepared {
    const { schema = this.schema, document, operationName } = call;
    const operation = getOperationAST(document, operationName);
    if (!operation)
      throw badInput(
        operationName ? `The document has no operation "${operationName}".` : 'Name the operation to run.',
      );
    if (!schema.getRootType(operation.operation)) {
      throw badInput(
        operation.operation === 'mutation'
          ? 'This server is read-only.'
          : 'Live queries are off; start the server with --live.',
      );
    }
    const admitted = admit(schema, document, operation, call.variables ?? {}, this.engine.limits);
    return { ...call, ...admitted, operation, interruption: call.interruption ?? new Interruption() };
  }

  private report(call: Call, errors: readonly unknown[], explain = explainSimply): Promise<GraphQLError[]> {
    return toClientErrors(errors, explain, call.logError ?? this.engine.logError);
  }

  /** An error's path can repeat a long alias as often as the data can. */
  private checkSize({ data, errors }: ExecutionResult): void {
    const { limits } = this.engine;
    if (isLargerThan(errors ? [data, errors.map(({ path }) => path)] : data, limits.maxResponseBytes))
      throw limitExceeded('The response is too large', limits, 'maxResponseBytes');
  }

  private async query(call: Prepared): Promise<ExecutionResult> {
    const { engine } = this;
    let { planned = true, onPrimary = engine.replicas.databases.length === 0 } = call;
    const blamed = new Set<string>();
    for (;;) {
      let replica: Database | undefined;
      const viaReplica = async (): Promise<Connection> => {
        const found = await engine.replicas.connect(call.position);
        replica = found?.replica;
        return found?.connection ?? engine.database.connect();
      };
      const policy = new Policy(call.viewer, engine.denyByDefault);
      const session = openSession(engine, policy, {
        mode: 'snapshot',
        connect: onPrimary ? undefined : viaReplica,
        onStatement: call.onStatement,
      });
      const operation = new Operation(engine, call.interruption.watch(session), policy, call.serverContext);
      if (call.watcher) operation.reportTo(call.watcher);
      let result: ExecutionResult | undefined;
      try {
        result = await executeIn(operation, call, planned);
      } finally {
        void session.close();
      }
      // Other requests have waited while a large response was built, and need not wait for it to be printed too.
      if (operation.reader.fieldCount > LARGE_RESPONSE_FIELDS) await setImmediate();
      if (result) this.checkSize(result);
      if (result && !result.errors && !session.fatal) return result;

      const failure = session.fatal ?? session.failure;
      if (replica && isReplicaFault(failure)) {
        onPrimary = true;
        if (session.fatal) engine.replicas.rest(replica, session.fatal);
      } else if (session.deservesRetry(blamed)) {
        if (session.fatal) (call.logError ?? engine.logError)(session.fatal);
      }
      // A failed statement spoils the snapshot, and so every field.
      else if (failure) throw failure;
      else if (!result) planned = false;
      else if ('data' in result) return { errors: await this.report(call, inPathOrder(result)), data: result.data };
      else return refusedVariables(result, call.document);
    }
  }

  private mutate(call: Prepared): Promise<ExecutionResult> {
    const { engine } = this;
    const dryRun = call.operation.directives?.some(({ name }) => name.value === DRY_RUN.name);
    const begin = (): UnitOfWork => {
      const policy = new Policy(call.viewer, engine.denyByDefault);
      const session = openSession(engine, policy, { mode: engine.isolation, onStatement: call.onStatement });
      const unit = new UnitOfWork(engine, call.interruption.watch(session), policy, call.serverContext);
      if (dryRun) unit.beginDryRun();
      return unit;
    };
    const run = async (unit: UnitOfWork): Promise<ExecutionResult> => {
      const result = (await executeIn(unit, call, call.planned !== false)) as ExecutionResult;
      if (result.errors) throw new Rejected(result);
      this.checkSize(result);
      return result;
    };
    const runOnce = (unit: UnitOfWork): Promise<ExecutionResult> => {
      const key = call.idempotencyKey;
      if (key === undefined || dryRun || !engine.idempotency) return run(unit);
      const request = { ...call, key, operationName: call.operation.name?.value };
      return engine.idempotency.once(unit.session, request, () => run(unit));
    };
    return transact<ExecutionResult>(
      begin,
      runOnce,
      async (error, explain) => {
        if (error instanceof Rejected && !('data' in error.result))
          return refusedVariables(error.result, call.document);
        const errors = error instanceof Rejected ? (error.result.errors ?? []) : [error];
        return { errors: await this.report(call, errors, explain), data: null };
      },
      {
        dryRun,
        logError: call.logError,
        afterCommit: call.onPosition && { select: SELECT_WAL_POSITION, receive: call.onPosition },
      },
    );
  }
}

/** Undefined only for a planned query that must fall back. */
function executeIn(
  operation: Operation,
  { args: given, operation: definition, onFallback }: Prepared,
  isPlanned: boolean,
): ExecutionResult | Promise<ExecutionResult | undefined> {
  const args = { ...given, contextValue: operation.context };
  return isPlanned ? executePlanned({ args, definition, operation, onFallback }) : execute(args);
}

function refusedVariables({ errors = [] }: ExecutionResult, document: DocumentNode): ExecutionResult {
  return {
    errors: errors.map((error) =>
      requestError(error instanceof GraphQLError ? error : badInput('The variables cannot be read.'), document),
    ),
  };
}

/** The order in which fields fail depends on timing. */
function inPathOrder({ errors = [] }: ExecutionResult): GraphQLError[] {
  return errors.toSorted((a, b) => comparePaths(a.path ?? [], b.path ?? []));
}
