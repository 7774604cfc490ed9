// The rows that a write's rule reaches, as they stood before the writes that have yet to pass their own rules.
// Otherwise "admins may change members" would let a member make herself admin, since she then is one.

import { familyOf, rootOf } from '../../model/entities.js';
import { TupleSet } from '../../model/keys/tuple-set.js';
import type { Cell, Column, Entity, KeyHop } from '../../model/model.js';
import { quote, tableName } from '../../model/quote.js';
import { arrayText, valueType } from '../../model/values/value-type.js';
import { at, groupBy } from '../../util/collections.js';
import { type Alias, columnOf, computedColumn, rowOfValues } from '../alias.js';
import { isAmong } from '../filter/among.js';
import { whenAt } from '../filter/when.js';
import { equal } from '../operators.js';
import { reach } from '../source.js';
import { allOf, anyOf, type Scope, type Source, whereClause } from '../statement.js';
import { isWrittenHere } from './row-sets.js';
import { isFormula } from './rule-reach.js';

/** Rows whose write has yet to pass its rule. */
export interface Unverified {
  entity: Entity;
  /** As they are now. */
  keys: TupleSet;
  /** What an update changed. Rows that lack it count as absent. */
  image?: BeforeImage;
  /** A cascade put the rows where they are. Without this or an image, they are new. */
  isCascade?: boolean;
  /** No row can point at these new rows yet, so only a list can reach them. */
  isOnlyListed?: boolean;
}

export interface BeforeImage {
  columns: readonly Column[];
  /** Each row's key, and then one array of the values that `columns` had, since a set of tuples holds no NULL. */
  rows: TupleSet;
  /** The changed columns that identify a row. Its children have followed them, so joins take their present values. */
  renamed: readonly Column[];
}

export interface PriorState {
  unverified: readonly Unverified[];
  /** The keys of the rows that the operation has created. */
  newRows(entity: Entity): TupleSet | undefined;
}

const TEXT = valueType('text');

/** Past this, every row that the transaction wrote is left out, since each statement would carry all of the keys. */
const MAX_ABSENT_KEYS = 10_000;

export function imageRows(entity: Entity, rows: readonly [key: readonly Cell[], was: readonly Cell[]][]): TupleSet {
  const tuples = rows.map(([key, was]) => [...key, arrayText(was)]);
  return new TupleSet([...entity.key, computedColumn('', TEXT)], tuples);
}

/** The last cell of a before-image's row, from the row as it was at `alias`. */
export function imageColumn(alias: Alias, columns: readonly Column[]): Column {
  const cells = columns.map((column) => `${columnOf(alias, column)}::text`);
  return { ...computedColumn(`(array[${cells.join(', ')}])::text`, TEXT), nullable: false };
}

/** A row on a rule's way from the judged row. */
interface Visited {
  entity: Entity;
  /** The row with its present identity. */
  present: Alias;
  /** The rows that must all be new for an unverified row to count from here. */
  path: readonly Omit<Visited, 'path'>[];
}

/**
 * A scope in which each hop from the row at `root` meets the prior state. The one exception lets an organisation be
 * founded with its first admin: along a path of new rows, a new row counts, and a moved row counts as in its new list.
 */
export function inPriorState(outer: Scope, entity: Entity, root: Alias, state: PriorState): Scope {
  const visited = new Map<Alias, Visited>([[root, { entity, present: root, path: [{ entity, present: root }] }]]);
  const stepped = new Set<Alias>();

  const step = (scope: Scope, hop: KeyHop, from: Alias): Source => {
    const parent = visited.get(from);
    const table = new PriorTable(scope, hop, state, parent?.path);
    const far = hop.relation ? hop.far : hop.far.map((column) => table.present(column));
    const rows = reach(scope, { ...hop, far }, (hop.relation && parent?.present) || from);
    rows.where.push(...whenAt(scope.statement, hop, from));
    const columns = familyOf(rootOf(hop.target)).flatMap((type) => type.columns);
    const present = rowOfValues(
      columns,
      columns.map((column) => columnOf(`${rows.alias}`, table.present(column))),
    );
    const row = { entity: hop.target, present };
    // The judged row's own foreign key may lead to a new row, whether or not the judged row is new.
    const before = from === root && !hop.relation ? [] : parent?.path;
    if (before) visited.set(rows.alias, { ...row, path: [...before, row] });
    stepped.add(rows.alias);
    return table.replace({ ...rows, present });
  };

  const reachFrom: Scope['reachFrom'] = (scope, hop, from) => {
    if (hop.query) {
      const rows = reach(scope, hop, from);
      if (stepped.has(rows.alias)) return rows;
      throw new Error(
        `A rule's query for ${hop.target.name} must end in reachFrom, or a write could vouch for itself.`,
      );
    }
    if (!hop.via) return step(scope, hop, from);
    const links = step(scope, { ...hop, target: hop.via.owner, via: undefined }, from);
    const rows = step(scope, hop.via, links.alias);
    return { ...rows, from: `${links.from}, ${rows.from}`, where: [...links.where, ...rows.where], isJoin: true };
  };
  return { ...outer, reachFrom };
}

/** The table that one hop reads. */
class PriorTable {
  /** Set if all of its rows may be new. */
  private readonly path: Visited['path'] | undefined;
  private readonly unverified: readonly Unverified[];
  private readonly images: readonly BeforeImage[];
  private readonly renamed: readonly Column[];

  constructor(
    private readonly scope: Scope,
    private readonly hop: KeyHop,
    private readonly state: PriorState,
    path: Visited['path'] | undefined,
  ) {
    this.path = path?.every(({ entity }) => state.newRows(entity)) ? path : undefined;
    this.unverified = state.unverified.filter(({ entity }) => rootOf(entity) === rootOf(hop.target));
    this.images = this.unverified.flatMap(({ image }) => image ?? []);
    this.renamed = [...new Set(this.images.flatMap(({ renamed }) => renamed))];
  }

  present(column: Column): Column {
    const index = this.renamed.indexOf(column);
    return index < 0 ? column : { ...column, expression: (alias) => `${alias}."present ${index}"` };
  }

  replace(rows: Source): Source {
    if (this.images.length === 0) return { ...rows, where: [...rows.where, ...this.notAbsent(rows.alias)] };
    const changed = this.unverified.filter(({ image }) => image);
    const selects = [this.select(new Map(), '', [`not (${this.isAmong('prior', changed)})`])];
    for (const alike of groupBy(this.images, ({ columns }) => JSON.stringify(columns.map((it) => it.name))).values())
      selects.push(...this.asTheyWere(alike));
    return { ...rows, from: `lateral (${selects.join(' union all ')}) ${rows.alias}` };
  }

  private asTheyWere(images: readonly BeforeImage[]): string[] {
    const { columns, rows } = at(images, 0);
    const { target, relation, far } = this.hop;
    const all = merged(
      rows.columns,
      images.map((it) => it.rows),
    );
    const arrays = all.whole.arrays.map((array) => `${this.scope.statement.bind(array)}::text[]`);
    const join = `, unnest(${arrays.join(', ')}) image(${target.key.map((_, index) => `c${index}`).join(', ')}, was)`;
    const key = target.key.map(({ type }, index) => `image.c${index}::${type.sql}`);
    const isSame = equal('prior', target.key, key);
    const was = columns.map((it, index) => [it, `(image.was::text[])[${index + 1}]::${it.type.sql}`] as const);
    const selects = [this.select(new Map(was), join, isSame)];
    const unmoved = was.filter(([column]) => !far.includes(column));
    if (relation && this.path && unmoved.length < was.length)
      selects.push(this.select(new Map(unmoved), join, [...isSame, ...this.isAlongNewRows()]));
    return selects;
  }

  private select(was: ReadonlyMap<Column, string>, join: string, where: readonly string[]): string {
    const { target } = this.hop;
    const present = this.renamed.map((column, index) => `${columnOf('prior', column)} as "present ${index}"`);
    const conditions = whereClause([...where, ...this.notAbsent('prior')]);
    return `select ${[...this.listOf(was), ...present].join(', ')} from ${tableName(target.table)} prior${join}${conditions}`;
  }

  private listOf(was: ReadonlyMap<Column, string>): string[] {
    const { target } = this.hop;
    const family = familyOf(rootOf(target));
    const byName = new Map([...was].map(([{ name }, sql]) => [name, sql]));
    const members = family.flatMap((type) => [...type.members.values(), ...type.properties.values()]);
    // A formula or a row's function may need columns that no entity has. The planner cannot see through this form.
    if (target.table.query === undefined && members.some((it) => it.kind === 'field' && isFormula(it.column))) {
      const entries = [...byName].map(
        ([name, sql]) => `jsonb_build_object(${this.scope.statement.bind(name)}::text, ${sql})`,
      );
      return [entries.length > 0 ? `(jsonb_populate_record(prior, ${entries.join(' || ')})).*` : 'prior.*'];
    }
    const stored = family.flatMap(({ columns }) => columns.filter((it) => !it.expression).map(({ name }) => name));
    return [...new Set(stored)].map((name) => `${byName.get(name) ?? `prior.${quote(name)}`} as ${quote(name)}`);
  }

  private notAbsent(alias: Alias): string[] {
    const absent = this.unverified.filter(({ image }) => !image);
    // A new row may point at a row that a cascade moved, and must gain nothing by that.
    return [...groupBy(absent, ({ isCascade }) => !isCascade || this.hop.relation !== undefined)].map(
      ([isExcepted, some]) =>
        anyOf([`not (${this.isAmong(alias, some, true)})`, ...(isExcepted ? this.isAlongNewRows() : [])]),
    );
  }

  private isAlongNewRows(): string[] {
    const { scope, state, path } = this;
    const isNew = ({ entity, present }: Omit<Visited, 'path'>): string =>
      isAmong(scope.statement, entity.key, present, (state.newRows(entity) as TupleSet).whole);
    return path ? [allOf(path.map(isNew))] : [];
  }

  private isAmong(alias: Alias, some: readonly Unverified[], mayWiden = false): string {
    const { key } = this.hop.target;
    const keys = merged(
      key,
      some.map((it) => it.keys),
    );
    if (mayWiden && keys.size > MAX_ABSENT_KEYS) return isWrittenHere(alias);
    return isAmong(this.scope.statement, key, alias, keys.whole);
  }
}

function merged(columns: readonly Column[], sets: readonly TupleSet[]): TupleSet {
  const all = new TupleSet(columns);
  for (const set of sets) all.addAll(set);
  return all;
}
