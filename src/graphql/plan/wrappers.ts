// The wrapper objects of a response, which are not rows: connections, edges, groups and aggregates.
import { getNamedType } from 'graphql';
import type { Hop, Tuple } from '../../model/model.js';
import type { Reader } from '../../read/reader.js';
import type { StoredRow } from '../../read/stored-row.js';
import type { Aggregated, AggregateFunction } from '../../sql/select/select-totals.js';
import type { Selection } from '../resolve/selection.js';
import { NeedsStandardExecutor } from './fallback.js';
import { leafCompleter, type Output, plainKey } from './leaves.js';
import type { PlanInputs } from './reuse.js';

/** The part of ResponseBuilder that wrappers use to complete the rows inside them. */
export interface LevelBuilder extends PlanInputs {
  readonly reader: Reader;
  argumentsOf(selection: Selection): Record<string, unknown>;
  /** The response waits for the load, and for any load that `then` starts. */
  later<T>(load: Promise<T>, then: (value: T) => void): void;
  rows(selection: Selection, rows: readonly StoredRow[]): Output[];
  /** Later, gives each output the row that the hop reaches from its tuple. */
  loadOne(selection: Selection, hop: Hop, tuples: readonly Tuple[], key: string, outputs: Output[]): void;
}

/** Gives a field's value for each source. */
export type FieldValues<Source> = (
  child: Selection,
  sources: readonly Source[],
  outputs: Output[],
) => readonly unknown[] | undefined;

export function completeWrappers<Source>(
  reader: Reader,
  selection: Selection,
  sources: readonly Source[],
  valuesOf: FieldValues<Source>,
): Output[] {
  selection.countObjects(reader, sources.length);
  const outputs = sources.map((): Output => ({}));
  for (const child of selection.children) {
    const key = plainKey(child);
    const { name } = getNamedType(selection.field.type);
    const values =
      child.name === '__typename' ? sources.map(() => name) : child.fieldKind && valuesOf(child, sources, outputs);
    if (!values) throw new NeedsStandardExecutor();
    for (let index = 0; index < outputs.length; index++) (outputs[index] as Output)[key] = values[index];
  }
  return outputs;
}

export function completeAggregates(reader: Reader, aggregate: Selection, sources: readonly Aggregated[]): Output[] {
  return completeWrappers(reader, aggregate, sources, (fn) =>
    completeWrappers(reader, fn, sources, (value) => {
      const [complete, field] = [leafCompleter(value), value.fieldKind];
      return field?.kind === 'field'
        ? sources.map((source) => complete(source.aggregate({ fn: fn.name as AggregateFunction, field })))
        : undefined;
    }),
  );
}

/** Cuts a level's outputs back into one list for each parent. */
export function perParent(sizes: readonly number[], all: Output[]): Output[][] {
  let start = 0;
  return sizes.map((size) => {
    start += size;
    return all.slice(start - size, start);
  });
}
