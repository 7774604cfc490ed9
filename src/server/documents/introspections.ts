import { type ExecutionResult, Kind, type OperationDefinitionNode } from 'graphql';
import { LRUCache } from 'lru-cache';
import type { Call } from '../../graphql/execute/runner.js';
import { stringifyJson } from '../../model/values/json.js';
import { idOf } from '../../util/collections.js';
import { bytesOfText, MEGABYTE } from '../../util/memory.js';

const MAX_ANSWERS = 8;
const MAX_CACHED_BYTES = 64 * MEGABYTE;

/** A result's data that is JSON already. */
class JsonText {
  constructor(readonly text: string) {}

  toJSON(): unknown {
    return JSON.parse(this.text);
  }
}

export function stringifyResult(result: unknown): string {
  const { data } = result as { data?: unknown };
  return data instanceof JsonText ? `{"data":${data.text}}` : stringifyJson(result);
}

/** The answers to the last few operations that ask only about the schema, which is the same for every viewer. */
export class Introspections {
  private readonly answers = new LRUCache<string, string>({
    max: MAX_ANSWERS,
    maxSize: MAX_CACHED_BYTES,
    sizeCalculation: (text, key) => bytesOfText(text) + bytesOfText(key),
  });

  /** Caches only introspections. `asText`: only `stringifyResult` or JSON.stringify will look at the data. */
  answer(
    call: Call,
    operation: OperationDefinitionNode | null | undefined,
    asText: boolean,
    run: () => Promise<ExecutionResult>,
  ): Promise<ExecutionResult> {
    // A plugin that changes the schema or its resolvers may show each viewer another part.
    if (call.planned === false || !operation || !isIntrospection(operation)) return run();
    const variables = (operation.variableDefinitions ?? []).map(
      ({ variable }) => call.variables?.[variable.name.value],
    );
    if (variables.some((it) => !['string', 'boolean'].includes(typeof it))) return run();
    const key = JSON.stringify([idOf(operation), variables]);
    const text = this.answers.get(key);
    if (text !== undefined) return Promise.resolve({ data: asText ? new JsonText(text) : JSON.parse(text) });
    return run().then((result) => {
      if (result.data && !result.errors) this.answers.set(key, JSON.stringify(result.data));
      return result;
    });
  }
}

function isIntrospection({ operation, selectionSet }: OperationDefinitionNode): boolean {
  const isMeta = (name: string): boolean => name === '__schema' || name === '__type';
  const names = selectionSet.selections.map((it) => (it.kind === Kind.FIELD ? it.name.value : ''));
  return operation === 'query' && names.some(isMeta) && names.every((name) => isMeta(name) || name === '__typename');
}
