// The generated fields on the standard executor: each loads through a batch that all rows of its level share.

import { setImmediate } from 'node:timers/promises';
import { type GraphQLResolveInfo, locatedError, responsePathAsArray } from 'graphql';
import type { Policy } from '../../model/access/policy.js';
import { lookupHop } from '../../model/entities.js';
import { OwnsideError } from '../../model/errors.js';
import { parseKey, wayTo } from '../../model/keys/lookups.js';
import type { Address } from '../../model/keys/node-ids.js';
import type { Embedded, Entity, Field, Hop, Inverse, KeyHop, Relation, Tuple } from '../../model/model.js';
import { pointerOf } from '../../model/polymorphic.js';
import { Operation } from '../../operation/operation.js';
import { type Group, type Grouping, GroupQuery } from '../../read/group-query.js';
import { ListQuery, type Page } from '../../read/list-query.js';
import { pageRequest } from '../../read/page-request.js';
import type { Reader } from '../../read/reader.js';
import { StoredRow } from '../../read/stored-row.js';
import type { Layout } from '../../sql/select/projection.js';
import { type RowsBatch, selectRows } from '../../sql/select/select-rows.js';
import { at, remember } from '../../util/collections.js';
import type { Addressed } from '../field-kind.js';
import type { Arguments, FieldSpec } from '../types/registry.js';
import { isAnsweredByKey, listNeeds, selectedAggregates, shapeFor } from './needs.js';
import { Selection } from './selection.js';

export type Resolver<Source> = (source: Source, args: Arguments, context: unknown, info: GraphQLResolveInfo) => unknown;

/** An error costs as much as this many plain fields, and more the further graphql-js must scan for its line. */
const FIELDS_PER_ERROR = 200;
const SCANNED_CHARACTERS_PER_FIELD = 50;
const FIELDS_PER_SLICE = 200_000;

/** When an operation is cut short, every pending field fails. All share one located error, which graphql-js does not copy. */
function fail(error: unknown, context: unknown, info: GraphQLResolveInfo): never {
  const { reader, session } = Operation.of(context);
  const { fieldNodes, path } = info;
  if (error !== session.fatal) {
    try {
      reader.countFields(FIELDS_PER_ERROR + (fieldNodes[0]?.loc?.start ?? 0) / SCANNED_CHARACTERS_PER_FIELD);
    } catch (tooMany) {
      if (tooMany === session.fatal) fail(tooMany, context, info);
    }
    throw error;
  }
  throw reader.memo(error, () => locatedError(error, fieldNodes, responsePathAsArray(path)));
}

function count(value: unknown, context: unknown, info: GraphQLResolveInfo): unknown {
  const { reader } = Operation.of(context);
  const before = reader.fieldCount;
  try {
    if (value) Selection.of(reader, info).countObjects(reader, Array.isArray(value) ? value.length : 1, 'standard');
  } catch (error) {
    fail(error, context, info);
  }
  if (!Array.isArray(value)) return value;
  const perItem = (reader.fieldCount - before) / value.length;
  // When an item fails at once, graphql-js drops the earlier items' promises, whose rejections would end the process.
  return value.map((item, index) => {
    const slice = Math.floor((before + index * perItem) / FIELDS_PER_SLICE);
    return slice === 0 ? Promise.resolve(item) : turnOf(reader, slice).then(() => item);
  });
}

/** Each slice of a huge response starts in a later turn of the event loop, so that other requests get theirs. */
function turnOf(reader: Reader, slice: number): Promise<void> {
  if (slice === 0) return Promise.resolve();
  return reader.memo(`slice ${slice}`, () => turnOf(reader, slice - 1).then(() => setImmediate()));
}

/** Counts the objects that a resolver adds to the response. */
export function counted<Source>(resolve: Resolver<Source>): Resolver<Source> {
  return (source, args, context, info) => {
    const value = resolve(source, args, context, info);
    if (!(value instanceof Promise)) return count(value, context, info);
    return value.then(
      (it) => count(it, context, info),
      (error: unknown) => fail(error, context, info),
    );
  };
}

/** Builds what all objects of a level share. A failure is kept too, or each object would compile a long filter anew. */
export function buildOnce<T>(reader: Reader, key: object, build: () => T): T {
  const outcomes = reader.memo(buildOnce, () => new Map<object, { built: T } | { error: unknown }>());
  const known = remember(outcomes, key, () => {
    try {
      return { built: build() };
    } catch (error) {
      return { error };
    }
  });
  if ('built' in known) return known.built;
  // Clients get one error for each cause, and each object's null needs its own.
  throw known.error instanceof OwnsideError ? Object.create(known.error) : known.error;
}

export function resolveField(field: Field): Resolver<StoredRow> {
  return (row, _args, context, info) => {
    const { reader, policy } = Operation.of(context);
    if (!row.shows(field, policy)) return null;
    try {
      reader.countCell(row.cell(field.column));
    } catch (error) {
      fail(error, context, info);
    }
    return row.value(field);
  };
}

export function embeddedOf(row: StoredRow, embedded: Embedded, policy: Policy): StoredRow | null {
  if (!row.shows(embedded, policy)) return null;
  return embedded.nullable && row.tuple(embedded.columns).every((cell) => cell === null) ? null : row;
}

export function resolveEmbedded(embedded: Embedded): Resolver<StoredRow> {
  return counted((row, _args, context) => embeddedOf(row, embedded, Operation.of(context).policy));
}

export function resolveList(hop: Hop): Resolver<unknown> {
  return counted(async (row, args, context, info) => {
    const { reader, policy } = Operation.of(context);
    const selection = Selection.of(reader, info);
    const query = buildOnce(reader, selection, () => {
      const needs = listNeeds(policy, hop.target, selection);
      return new ListQuery(policy, hop, pageRequest(args, reader.limits), needs, true);
    });
    return at(await query.load(reader, [row instanceof StoredRow ? row.tuple(hop.near) : []]), 0);
  });
}

export const resolveGroups: Resolver<Page> = counted(async (page, args, context, info) => {
  const { reader } = Operation.of(context);
  const selection = Selection.of(reader, info);
  // One statement serves every page of the list.
  const query = buildOnce(reader, selection, () => {
    const [{ hop, request }, given] = [page.query, args as unknown as Grouping];
    return new GroupQuery(reader.policy, hop, request, given, selectedAggregates(selection), reader.limits);
  });
  return at(await query.load(reader, [page.parent]), 0);
});

export function resolveGroupTarget(member: Relation | Inverse): Resolver<Group> {
  return counted(async (group, _args, context, info) => {
    const hop = group.keys.get(member.name)?.hop;
    return hop ? loadRow(context, info, hop, group.tuple(member)) : null;
  });
}

/** The layout of a row that is made of a foreign key's cells. */
export function keyLayout({ target, far }: KeyHop): Layout {
  return { entity: target, cells: new Map(far.map((column, index) => [column, index])), joins: new Map() };
}

export function resolveToOne(hop: Relation | Inverse): Resolver<StoredRow> {
  return counted((row, _args, context, info) => {
    const { reader, policy } = Operation.of(context);
    if (hop.kind === 'relation' && !row.shows(hop, policy)) return null;
    const from = pointerOf(hop, (column) => row.cell(column));
    if (from.includes(null)) return null;
    const selection = Selection.of(reader, info);
    const way = reader.memo(selection, (): RowsBatch | Layout => {
      const shape = shapeFor(policy, hop.target, [selection]);
      return isAnsweredByKey(policy, hop, shape) ? keyLayout(hop) : selectRows(policy, hop, shape, { single: true });
    });
    return 'select' in way ? loadOne(reader, way, from) : new StoredRow(way, from);
  });
}

async function loadOne(reader: Reader, batch: RowsBatch, from: Tuple): Promise<StoredRow | null> {
  return at(await reader.rows(batch, [from]), 0)[0] ?? null;
}

/** A lookup's arguments, as a hop and the key that the hop starts from. */
export function lookupOf(policy: Policy, entity: Entity, args: Arguments): { hop: Hop; from: Tuple } {
  const lookup = parseKey(entity, args, [], policy.viewer);
  for (const member of lookup.members) policy.assertSearchable(member, [member.name], 'look up a row by');
  return wayTo(entity, lookup);
}

export function resolveLookup(entity: Entity): Resolver<unknown> {
  return counted(async (_root, args, context, info) => {
    const { hop, from } = lookupOf(Operation.of(context).policy, entity, args);
    return loadRow(context, info, hop, from);
  });
}

/** Rows of one type share a statement. A malformed address fails only its own place in a list. */
export function addressedField(addressesIn: Addressed['addressesIn']): Omit<FieldSpec<unknown>, 'type'> {
  const resolve = counted(async (_root, args, context, info) => {
    const load = (address: Address | OwnsideError): unknown =>
      address instanceof OwnsideError ? address : loadRow(context, info, lookupHop(address.entity), address.key);
    const addresses = addressesIn(args);
    return Array.isArray(addresses) ? Promise.all(addresses.map(load)) : load(addresses);
  });
  return { fieldKind: { kind: 'addressed', addressesIn }, resolve };
}

export async function loadRow(context: unknown, info: GraphQLResolveInfo, hop: Hop, from: Tuple): Promise<unknown> {
  return at(await loadRows(Operation.of(context).reader, info, hop, [from]), 0);
}

/** The row that a hop reaches from each tuple, or null, with the columns that the field selects. */
export async function loadRows(
  reader: Reader,
  info: GraphQLResolveInfo,
  hop: Hop,
  tuples: readonly Tuple[],
): Promise<(StoredRow | null)[]> {
  const selection = Selection.of(reader, info);
  const byEntity = reader.memo(selection, () => new Map<Entity, Map<unknown, RowsBatch>>());
  const batches = remember(byEntity, hop.target, () => new Map<unknown, RowsBatch>());
  const batch = remember(batches, hop.query ? hop.target : hop.far, () => {
    const shape = shapeFor(reader.policy, hop.target, [selection]);
    for (const column of hop.target.key) shape.columns.add(column);
    return selectRows(reader.policy, hop, shape, { single: true });
  });
  return (await reader.rows(batch, tuples)).map(([row]) => row ?? null);
}
