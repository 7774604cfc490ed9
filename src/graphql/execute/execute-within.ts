import { type DocumentNode, execute, type GraphQLError, type GraphQLSchema, getOperationAST } from 'graphql';
import { badInput, Faults, type InputPath, OwnsideError, throwInner } from '../../model/errors.js';
import type { InnerOptions } from '../../operation/engine.js';
import { Operation } from '../../operation/operation.js';
import { withoutUndefined } from '../../util/collections.js';
import { UnitOfWork } from '../../write/unit-of-work.js';
import { DRY_RUN } from '../build-schema.js';
import { requestError } from './client-errors.js';
import { admit } from './variables.js';

/** `ctx.execute`, for a valid document. A wrong call is the application's mistake, and so a plain, masked Error. */
export async function executeWithin(
  schema: GraphQLSchema,
  context: object,
  document: DocumentNode,
  { variables = {}, operationName }: InnerOptions,
): Promise<unknown> {
  const outer = Operation.of(context);
  const operation = getOperationAST(document, operationName);
  if (!operation) throw new Error('ctx.execute needs a document with one operation, or the right "operationName".');
  if (operation.operation === 'subscription' || operation.directives?.some(({ name }) => name.value === DRY_RUN.name))
    throw new Error('ctx.execute runs in the transaction that is open, and so takes no subscription and no @dryRun.');
  // graphql-js would take an undefined variable for null, and store it.
  const given = withoutUndefined(variables as Record<string, unknown>);
  const run = async (): Promise<unknown> => {
    const { args } = admit(schema, document, operation, given, outer.engine.limits);
    const result = await execute({ ...args, contextValue: context });
    if (!result.errors) return result.data;
    const causes = result.errors.map((error) =>
      'data' in result ? (error.originalError ?? error) : refusedVariable(error, document),
    );
    throw together(causes);
  };
  if (operation.operation === 'query') return outer.flush().then(run).catch(throwInner);
  if (!(outer instanceof UnitOfWork)) throw new Error('ctx.execute cannot run a mutation within a query.');
  if (!schema.getMutationType()) throw badInput('This server is read-only.');
  return outer.runStep('ctx.execute with a mutation', run).catch(throwInner);
}

function refusedVariable(error: GraphQLError, document: DocumentNode): OwnsideError {
  const { message, extensions } = requestError(error, document);
  return badInput(message, extensions.inputPath as InputPath | undefined);
}

function together(errors: readonly unknown[]): unknown {
  const all = [...new Set(errors)].flatMap((error) => (error instanceof Faults ? error.errors : [error]));
  const unexpected = all.find((error) => !(error instanceof OwnsideError));
  return unexpected ?? (all.length === 1 ? all[0] : new Faults(all as OwnsideError[]));
}
