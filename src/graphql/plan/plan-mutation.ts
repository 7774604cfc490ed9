// Generated mutations, one after another, each with its payload built as a query's response is.
import {
  type ExecutionResult,
  GraphQLError,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  getNamedType,
  getNullableType,
  isListType,
  locatedError,
} from 'graphql';
import { lookupHop } from '../../model/entities.js';
import type { Entity, Tuple } from '../../model/model.js';
import type { Batch } from '../../sql/select/batch.js';
import type { Payload } from '../resolve/payloads.js';
import type { Selection } from '../resolve/selection.js';
import { completeAll } from './complete-objects.js';
import { resolveDeferred } from './deferred-fields.js';
import { assertExpected, fallBack, type Running } from './fallback.js';
import { type Output, plainKey } from './leaves.js';
import type { Plan } from './plans.js';
import { ResponseBuilder } from './response-builder.js';

function subjectOf({ fieldKind }: Selection): Entity | undefined {
  return fieldKind?.kind === 'wrapper' ? fieldKind.written : undefined;
}

const isList = ({ field }: Selection): boolean => isListType(getNullableType(field.type));

/** Whether every field is a generated mutation, and some payload shows rows. */
export function isPlannable(running: Running, { roots }: Plan): boolean {
  const writes = roots.filter(({ name }) => name !== '__typename');
  if (roots.some(({ key }) => key === '__proto__') || writes.some(({ fieldKind }) => fieldKind?.kind !== 'wrapper'))
    return false;
  try {
    return writes.some(({ children }) => children.some(subjectOf));
  } catch (error) {
    // A directive has a bad argument, which graphql-js reports.
    return fallBack(running, error) ?? false;
  }
}

/** Stops at the first error, which undoes the whole operation. */
export async function runMutations(running: Running, { rootType, roots }: Plan): Promise<ExecutionResult> {
  const data: Output = {};
  for (const field of roots) {
    const result =
      field.name === '__typename' ? { data: { [field.key]: rootType.name } } : await runField(running, rootType, field);
    if (result.errors) return { errors: result.errors, data: null };
    data[field.key] = result.data?.[field.key];
  }
  return { data };
}

async function runField(running: Running, rootType: GraphQLObjectType, field: Selection): Promise<ExecutionResult> {
  const { args, operation } = running;
  const { reader } = operation;
  const builder = new ResponseBuilder(running);
  let payload: Payload;
  try {
    reader.memo(field.nodes, () => field);
    reader.prefetch.forSubject = () => subjectBatches(running, builder, field);
    const info = infoOf(running, rootType, field);
    payload = (await field.field.resolve?.(
      args.rootValue,
      builder.argumentsOf(field),
      args.contextValue,
      info,
    )) as Payload;
  } catch (error) {
    return { errors: [locatedError(error, field.nodes, [field.key])] };
  } finally {
    reader.prefetch.forSubject = undefined;
  }
  const output = await buildPayload(builder, field, payload).catch((error: unknown) => fallBack(running, error));
  // A mutation cannot be run again, so only its payload falls back to graphql-js.
  if (!output) return completePayload(running, field, payload);
  return resolveDeferred(running, [field], { [field.key]: output }, builder.deferred);
}

async function completePayload(running: Running, field: Selection, payload: Payload): Promise<ExecutionResult> {
  const type = getNamedType(field.field.type) as GraphQLObjectType;
  const selections = field.nodes.flatMap(({ selectionSet }) => selectionSet?.selections ?? []);
  const { lists, errors } = await completeAll(running, [{ type, selections, sources: [payload] }]);
  if (errors.length === 0) return { data: { [field.key]: lists[0]?.[0] } };
  return {
    errors: errors.map(
      ({ error: { message, nodes, originalError, path = [] } }) =>
        new GraphQLError(message, { nodes, originalError, path: [field.key, ...path] }),
    ),
  };
}

/** The payload's reads to prefetch. Only small ones, since their rows arrive before the write has passed its checks. */
function subjectBatches(running: Running, builder: ResponseBuilder, field: Selection): Batch[] {
  try {
    return field.children.flatMap((child) => {
      const entity = subjectOf(child);
      const batch = entity && !isList(child) && builder.subjectBatch(child, lookupHop(entity));
      return batch && !batch.isForResponse ? batch : [];
    });
  } catch (error) {
    // A bad argument is reported when the payload is built.
    assertExpected(running, error);
    return [];
  }
}

async function buildPayload(builder: ResponseBuilder, field: Selection, payload: Payload): Promise<Output> {
  const type = getNamedType(field.field.type) as GraphQLObjectType;
  const keys = payload.result as Tuple[];
  const output: Output = {};
  const lists = new Map<string, Output[]>();
  await builder.build(() => {
    for (const child of field.children) {
      const [key, entity] = [plainKey(child), subjectOf(child)];
      output[key] = child.name === '__typename' ? type.name : null;
      if (!entity) continue;
      const holders = isList(child) ? keys.map((): Output => ({})) : [output];
      if (isList(child)) lists.set(key, holders);
      builder.loadOne(child, lookupHop(entity), keys, key, holders, isList(child) ? undefined : 'root');
    }
  });
  for (const [key, holders] of lists) output[key] = holders.map((holder) => holder[key]);
  const selections = field.children.filter((child) => !subjectOf(child) && child.name !== '__typename');
  if (selections.length > 0) builder.deferred.push({ type, selections, sources: [payload], outputs: [output] });
  return output;
}

function infoOf(
  { args, definition, variables }: Running,
  parentType: GraphQLObjectType,
  field: Selection,
): GraphQLResolveInfo {
  return {
    fieldName: field.name,
    fieldNodes: field.nodes,
    returnType: field.field.type,
    parentType,
    path: { prev: undefined, key: field.key, typename: parentType.name },
    schema: args.schema,
    fragments: field.request.fragments,
    rootValue: args.rootValue,
    operation: definition,
    variableValues: variables,
  };
}
