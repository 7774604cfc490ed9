// Generated mutations, one after another, each with its payload built as a query's response is.
import {
  type ExecutionResult,
  type GraphQLObjectType,
  getNamedType,
  getNullableType,
  isListType,
  locatedError,
} from 'graphql';
import { buildResolveInfo, type ExecutionContext } from 'graphql/execution/execute.js';
import { lookupHop } from '../../model/entities.js';
import type { Entity, Tuple } from '../../model/model.js';
import type { Batch } from '../../sql/select/batch.js';
import type { Payload } from '../resolve/payloads.js';
import type { Selection } from '../resolve/selection.js';
import { resolveDeferred } from './deferred-fields.js';
import { assertExpected, fallBack, type Running } from './fallback.js';
import { type Output, plainKey } from './leaves.js';
import type { Plan } from './plans.js';
import { ResponseBuilder } from './response-builder.js';

function subjectOf({ fieldKind }: Selection): Entity | undefined {
  return fieldKind?.kind === 'wrapper' ? fieldKind.written : undefined;
}

const payloadType = ({ field }: Selection): GraphQLObjectType => getNamedType(field.type) as GraphQLObjectType;
const isList = ({ field }: Selection): boolean => isListType(getNullableType(field.type));

/** Whether every field is a generated mutation, and some payload shows rows. */
export function isPlannable({ roots }: Plan): boolean {
  const writes = roots.filter(({ name }) => name !== '__typename');
  return (
    roots.every(({ key }) => key !== '__proto__') &&
    writes.every(({ fieldKind }) => fieldKind?.kind === 'wrapper') &&
    writes.some(({ children }) => children.some(subjectOf))
  );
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
  const { definition, variables, operation } = running;
  const { reader } = operation;
  const builder = new ResponseBuilder(running);
  let payload: Payload;
  try {
    reader.memo(field.nodes, () => field);
    // V8 puts a function that is assigned straight to a property in the old heap, and the whole request would follow it.
    const forSubject = (): Batch[] => subjectBatches(running, builder, field);
    reader.prefetch.forSubject = forSubject;
    const request = { ...field.request, variableValues: variables, operation: definition };
    const path = { prev: undefined, key: field.key, typename: rootType.name };
    const info = buildResolveInfo(request as unknown as ExecutionContext, field.field, field.nodes, rootType, path);
    payload = (await field.field.resolve?.(undefined, builder.argumentsOf(field), operation.context, info)) as Payload;
  } catch (error) {
    return { errors: [locatedError(error, field.nodes, [field.key])] };
  } finally {
    reader.prefetch.forSubject = undefined;
  }
  const output = await buildPayload(builder, field, payload).catch((error: unknown) => fallBack(running, error));
  if (output) return resolveDeferred(running, [field], { [field.key]: output }, builder.deferred);
  // A mutation cannot be run again, so only its payload falls back to graphql-js.
  const selections = field.nodes.flatMap(({ selectionSet }) => selectionSet?.selections ?? []);
  const whole = { type: payloadType(field), selections, sources: [payload], outputs: [Object.create(null)] };
  return resolveDeferred(running, [field], { [field.key]: whole.outputs[0] }, [whole]);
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
  const type = payloadType(field);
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
      builder.loadOne(child, lookupHop(entity), keys, holders, isList(child) ? undefined : 'root');
    }
  });
  for (const [key, holders] of lists) output[key] = holders.map((holder) => holder[key]);
  const selections = field.children.flatMap((it) => (subjectOf(it) || it.name === '__typename' ? [] : it.nodes));
  if (selections.length > 0) builder.deferred.push({ type, selections, sources: [payload], outputs: [output] });
  return output;
}
