// Which rows of a table can matter to a read, said by the values that they must have.

import { announcedColumns, hasOneSpelling } from '../features/announcements/announced-columns.js';
import { rootOf } from '../model/entities.js';
import type { Cell, Column, Entity, KeyHop, Model } from '../model/model.js';
import type { Condition } from '../sql/filter/tree.js';
import { at, remember } from '../util/collections.js';

/** Values that are known, or that PostgreSQL has to be asked for: those of a column in some rows. */
export type Values = Known | Derived;

export interface Known {
  name: string;
  cells: readonly string[];
}

export interface Derived {
  name: string;
  rows: KeyedRows;
  column: Column;
}

/** The values that a row must have in some columns. The first column is the likeliest to tell subscribers apart. */
type InvalidationKey = ReadonlyMap<Column, Values>;

/** A row must fit at least one of the keys. One empty key is the whole table. */
export type Keys = readonly InvalidationKey[];

export interface KeyedRows {
  entity: Entity;
  keys: Keys;
}

export const ANY_ROW: Keys = [new Map()];

/** More alternatives than this are not worth telling apart. */
const MAX_KEYS = 8;

export function isWhole(keys: Keys): boolean {
  return keys.some((key) => key.size === 0);
}

export function both(first: Keys, second: Keys): Keys {
  if (isWhole(first)) return second;
  if (isWhole(second) || first.length * second.length > MAX_KEYS) return first;
  const countOf = (values: Values | undefined): number =>
    values && 'cells' in values ? values.cells.length : Infinity;
  const merged = (a: InvalidationKey, b: InvalidationKey): InvalidationKey =>
    new Map([...a, ...[...b].filter(([column, values]) => !a.has(column) || countOf(values) < countOf(a.get(column)))]);
  return first.flatMap((a) => second.map((b) => merged(a, b)));
}

function either(branches: readonly Keys[]): Keys {
  const all = branches.flat();
  return isWhole(all) || all.length > MAX_KEYS ? ANY_ROW : all;
}

/** The keys of one run. Equal values are one object, so that they are asked for once. */
export class InvalidationKeys {
  private readonly values = new Map<string, Values>();

  constructor(private readonly model: Model) {}

  /** A name that equal sets of rows share. */
  nameOf({ entity, keys }: KeyedRows): string {
    const parts = keys.map((key) => [...key].map(([column, values]) => [column.name, values.name]));
    return JSON.stringify([rootOf(entity).name, parts]);
  }

  known(cells: readonly Cell[]): Values {
    const distinct = [...new Set(cells)].filter((cell) => cell !== null).sort();
    return this.once(JSON.stringify(distinct), (name) => ({ name, cells: distinct }));
  }

  private once(description: string, make: (name: string) => Values): Values {
    return remember(this.values, description, () => make(`v${this.values.size}`));
  }

  /** The values that a column may have in some rows, if there is a bound to them. */
  valuesIn(rows: KeyedRows, column: Column): Values | undefined {
    if (isWhole(rows.keys) || !hasOneSpelling(column)) return undefined;
    const own = rows.keys.map((key) => key.get(column));
    if (own.length === 1 && own[0]) return own[0];
    if (own.every((it) => it && 'cells' in it)) return this.known(own.flatMap((it) => (it as Known).cells));
    return this.once(`${this.nameOf(rows)} ${column.table.name}.${column.name}`, (name) => ({ name, rows, column }));
  }

  /** The rows whose columns have these values, as far as those are known and announced. */
  keyOn(entity: Entity, columns: readonly Column[], valuesAt: (index: number) => Values | undefined): Keys {
    const announced = announcedColumns(this.model, entity);
    const keyed = columns.flatMap((column, index) => {
      const values = announced.includes(column) && hasOneSpelling(column) ? valuesAt(index) : undefined;
      return values ? [[column, values] as const] : [];
    });
    // A composite key usually begins with the tenant.
    return [new Map(keyed.reverse())];
  }

  /** What is true of every row that passes a condition. `mayAsk`: also what only PostgreSQL can tell, through relations. */
  ofCondition(entity: Entity, condition: Condition | undefined, mayAsk: boolean): Keys {
    switch (condition?.kind) {
      case 'and':
        return condition.parts.reduce((all, part) => both(all, this.ofCondition(entity, part, mayAsk)), ANY_ROW);
      case 'or':
        return either(condition.parts.map((part) => this.ofCondition(entity, part, mayAsk)));
      case 'comparison': {
        const { values } = condition.operand;
        const cellsAt = (index: number): Values | undefined =>
          values && this.known(values.map((it) => it[index] ?? null));
        return this.keyOn(entity, condition.subject.columns, cellsAt);
      }
      case 'target':
      case 'some': {
        const { hop } = condition;
        if (hop.query) return ANY_ROW;
        const rows = { entity: hop.target, keys: this.ofCondition(hop.target, condition.condition, mayAsk) };
        const { via } = hop;
        const first = via ? { entity: via.owner, keys: this.leadingTo(via.owner, via, rows, mayAsk) } : rows;
        return this.leadingTo(entity, hop, first, mayAsk);
      }
      case 'not':
      case 'aggregate':
      case undefined:
        return ANY_ROW;
    }
  }

  /** The rows from which a hop reaches one of some rows. */
  private leadingTo(entity: Entity, { near, far }: KeyHop, rows: KeyedRows, mayAsk: boolean): Keys {
    return this.keyOn(entity, near, (index) => {
      const values = this.valuesIn(rows, at(far, index));
      return mayAsk || (values && 'cells' in values) ? values : undefined;
    });
  }
}
