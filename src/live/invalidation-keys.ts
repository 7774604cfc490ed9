// Which rows of a table can matter to a read, said by the values that they must have.

import { rootOf } from '../model/entities.js';
import { decodeId } from '../model/keys/ids.js';
import type { Cell, Column, Entity, Hop, Member, Model } from '../model/model.js';
import { announcedColumns, hasOneSpelling } from '../sql/notify/announced-columns.js';
import { at, isRecord, remember } from '../util/collections.js';

/** Values that are known, or that PostgreSQL has to be asked for: those of a column in some rows. */
export type Values = Known | Derived;

export interface Known {
  name: string;
  cells: readonly string[];
}

export interface Derived {
  name: string;
  rows: Pinned;
  column: Column;
}

/** Each of these columns has one of its values. The first is the one most likely to tell subscribers apart. */
export type Pin = ReadonlyMap<Column, Values>;

/** The rows that fit at least one pin. One empty pin is the whole table. */
export interface Pinned {
  entity: Entity;
  pins: readonly Pin[];
}

export const ANY_ROW: readonly Pin[] = [new Map()];

/** More alternatives than this are not worth telling apart. */
const MAX_PINS = 8;

export function isWhole(pins: readonly Pin[]): boolean {
  return pins.some((pin) => pin.size === 0);
}

export function both(first: readonly Pin[], second: readonly Pin[]): readonly Pin[] {
  if (isWhole(first)) return second;
  if (isWhole(second) || first.length * second.length > MAX_PINS) return first;
  const countOf = (values: Values | undefined): number =>
    values && 'cells' in values ? values.cells.length : Infinity;
  const merged = (a: Pin, b: Pin): Pin =>
    new Map([...a, ...[...b].filter(([column, values]) => !a.has(column) || countOf(values) < countOf(a.get(column)))]);
  return first.flatMap((a) => second.map((b) => merged(a, b)));
}

function either(branches: readonly (readonly Pin[])[]): readonly Pin[] {
  const all = branches.flat();
  return isWhole(all) || all.length > MAX_PINS ? ANY_ROW : all;
}

/** The pins of one run. Equal values are one object, so that they are asked for once. */
export class Pins {
  private readonly model: Model;
  private readonly values = new Map<string, Values>();

  constructor(model: Model) {
    this.model = model;
  }

  /** Equal for equal sets of rows. */
  nameOf({ entity, pins }: Pinned): string {
    const parts = pins.map((pin) => [...pin].map(([column, values]) => [column.name, values.name]));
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
  valuesIn(rows: Pinned, column: Column): Values | undefined {
    if (isWhole(rows.pins) || !hasOneSpelling(column)) return undefined;
    const own = rows.pins.map((pin) => pin.get(column));
    if (own.length === 1 && own[0]) return own[0];
    if (own.every((it) => it && 'cells' in it)) return this.known(own.flatMap((it) => (it as Known).cells));
    return this.once(`${this.nameOf(rows)} ${column.table.name}.${column.name}`, (name) => ({ name, rows, column }));
  }

  /** The rows whose columns have these values, as far as those are known and announced. */
  pin(entity: Entity, columns: readonly Column[], valuesAt: (index: number) => Values | undefined): readonly Pin[] {
    const announced = announcedColumns(this.model, entity);
    const pinned = columns.flatMap((column, index) => {
      const values = announced.includes(column) && hasOneSpelling(column) ? valuesAt(index) : undefined;
      return values ? [[column, values] as const] : [];
    });
    // A composite key usually begins with the tenant.
    return [new Map(pinned.reverse())];
  }

  /** What is true of every row that passes a filter. `mayAsk`: also what only PostgreSQL can tell, through relations. */
  ofFilter(entity: Entity, filter: unknown, mayAsk: boolean): readonly Pin[] {
    let pins = ANY_ROW;
    for (const [name, operand] of isRecord(filter) ? Object.entries(filter) : []) {
      if (operand === undefined || name === 'not') continue;
      const member = entity.members.get(name);
      if (name === 'or') pins = both(pins, this.ofAny(entity, [operand].flat(), mayAsk));
      else if (name === 'and') for (const it of [operand].flat()) pins = both(pins, this.ofFilter(entity, it, mayAsk));
      else if (member && isRecord(operand)) pins = both(pins, this.ofMember(entity, member, operand, mayAsk));
    }
    return pins;
  }

  ofAny(entity: Entity, filters: readonly unknown[], mayAsk: boolean): readonly Pin[] {
    return either(filters.map((filter) => this.ofFilter(entity, filter, mayAsk)));
  }

  private ofMember(entity: Entity, member: Member, operand: Record<string, unknown>, mayAsk: boolean): readonly Pin[] {
    if (member.kind === 'embedded') return ANY_ROW;
    if (member.kind !== 'id' && member.kind !== 'field') {
      const reached = this.ofFilter(member.target, member.kind === 'list' ? operand.some : operand, mayAsk);
      const { via } = member as Hop;
      const rows = { entity: member.target, pins: reached };
      const first = via ? { entity: via.owner, pins: this.leadingTo(via.owner, via, rows, mayAsk) } : rows;
      return this.leadingTo(entity, member, first, mayAsk);
    }
    const given = operand.eq === undefined ? operand.in : [operand.eq];
    if (!Array.isArray(given)) return ANY_ROW;
    try {
      const tuples = given.map((it) => (member.kind === 'id' ? decodeId(entity, it) : [member.column.type.toText(it)]));
      return this.pin(entity, member.columns, (index) => this.known(tuples.map((tuple) => tuple[index] ?? null)));
    } catch {
      return ANY_ROW;
    }
  }

  /** The rows from which a hop reaches one of some rows. */
  private leadingTo(entity: Entity, { near, far }: Hop, rows: Pinned, mayAsk: boolean): readonly Pin[] {
    return this.pin(entity, near, (index) => {
      const values = this.valuesIn(rows, at(far, index));
      return mayAsk || (values && 'cells' in values) ? values : undefined;
    });
  }
}
