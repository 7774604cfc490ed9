import type { SqlFunction } from '../../model/functions.js';
import { limitExceeded } from '../../model/limits.js';
import type { Column, Hop, Tuple } from '../../model/model.js';
import { Operation } from '../../operation/operation.js';
import type { StoredRow } from '../../read/stored-row.js';
import { type Call, callArguments, hopThrough, hopTo, runCall, selectCall } from '../../sql/calls.js';
import { at } from '../../util/collections.js';
import type { UnitOfWork } from '../../write/unit-of-work.js';
import type { Arguments } from '../types/registry.js';
import { buildOnce, counted, loadRow, type Resolver, resolveList } from './resolvers.js';
import { Selection } from './selection.js';

/** What a volatile function gave, for its payload. */
export interface Called {
  rows: readonly Tuple[];
}

/** A stable function, as a field of its row or of the root. `names` are the GraphQL arguments' names. */
export function resolveFunction(fn: SqlFunction, names: readonly string[]): Resolver<unknown> {
  const { subject, returns } = fn;
  const callOn = (row: StoredRow, args: Arguments): Call => ({
    fn,
    given: callArguments(fn, names, args),
    near: nearOf(fn, row),
  });
  const resolveValues = withinLimits(fn, async (row: StoredRow, args, context, info) => {
    const { reader } = Operation.of(context);
    const batch = buildOnce(reader, Selection.of(reader, info), () =>
      selectCall(callOn(row, args), reader.limits.maxObjects),
    );
    const rows = at(await reader.load(batch, [subject ? row.tuple(nearOf(fn, row)) : []]), 0);
    const values = rows.map((cells) => cells.slice(1));
    return resultOf(fn, values);
  });
  return (source, args, context, info) => {
    const { reader, policy } = Operation.of(context);
    const row = source as StoredRow;
    if (!subject) assertAllowed(fn, context);
    else if (!row.shows(subject, policy)) return null;
    if (returns.kind !== 'row') return resolveValues(row, args, context, info);
    const hop = buildOnce(reader, info.fieldNodes, () => hopThrough(callOn(row, args), returns));
    return resolveRows(fn, hop)(subject && row, args, context, info);
  };
}

/** A row that another function gave may differ from its table's, or be deleted, so it is passed whole and not by its key. */
function nearOf({ subject }: SqlFunction, row: StoredRow): readonly Column[] {
  if (!subject) return [];
  return subject.wholeRow && row.layout.cells.has(subject.wholeRow) ? [subject.wholeRow] : subject.columns;
}

/** A volatile function may write any table, so every invariant and every live query must allow for a change. */
export function resolveCall(fn: SqlFunction, names: readonly string[]): Resolver<unknown> {
  return async (_root, args, context): Promise<Called> => {
    assertAllowed(fn, context);
    const unit = Operation.of(context) as UnitOfWork;
    if (!fn.dryRun) unit.refuseDryRun(fn.name);
    const given = callArguments(fn, names, args);
    const { limits } = unit.engine;
    await unit.beforeUnrecordedWrite();
    unit.access.noteWrite();
    const { rows } = await unit.session.query(runCall(fn, given, limits.maxObjects));
    if (rows.length > limits.maxObjects) throw limitExceeded(`${fn.name} gave too many rows`, limits, 'maxObjects');
    return { rows };
  };
}

export function resolveResult(fn: SqlFunction): Resolver<Called> {
  const { returns } = fn;
  if (returns.kind !== 'row') return withinLimits(fn, ({ rows }) => resultOf(fn, rows));
  return ({ rows }, args, context, info) => {
    const texts = rows.map(([text]) => text ?? null);
    return resolveRows(fn, hopTo(returns, texts))(undefined, args, context, info);
  };
}

function assertAllowed({ access, name }: SqlFunction, context: unknown): void {
  const { policy } = Operation.of(context);
  if (!policy.allows(access)) throw policy.denial(`call ${name}`);
}

function resolveRows({ isSet }: SqlFunction, hop: Hop): Resolver<StoredRow | undefined> {
  if (isSet) return resolveList(hop);
  return counted(async (row, _args, context, info) => loadRow(context, info, hop, row?.tuple(hop.near) ?? []));
}

/** A record, and each item of a set, counts as an object of the response. */
function withinLimits<Source>({ isSet, returns }: SqlFunction, resolve: Resolver<Source>): Resolver<Source> {
  return isSet || returns.kind === 'record' ? counted(resolve) : resolve;
}

/** A record stays a tuple of cells, for its fields to read. */
function resultOf({ returns, isSet }: SqlFunction, rows: readonly Tuple[]): unknown {
  const items = rows.map((cells) => {
    if (returns.kind === 'record') return isSet || cells.some((cell) => cell !== null) ? { cells } : null;
    const [cell = null] = cells;
    return returns.kind === 'value' && cell !== null ? returns.type.fromText(cell) : null;
  });
  return isSet ? items : (items[0] ?? null);
}
