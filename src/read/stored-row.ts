import type { Policy } from '../model/access/policy.js';
import { concreteTypesOf } from '../model/entities.js';
import { encodeId } from '../model/keys/ids.js';
import type { Cell, Column, Entity, Field, Hop, StoredMember, Tuple } from '../model/model.js';
import type { Layout } from '../sql/select/projection.js';

/** The cells that one statement read of one row. */
export class StoredRow {
  constructor(
    readonly layout: Layout,
    readonly cells: Tuple,
  ) {}

  /** The row's own type, which may be a subtype of the one that was asked for. */
  get entity(): Entity {
    const { entity } = this.layout;
    if (!entity.discriminator || entity.subtypes.length === 0) return entity;
    const value = this.cell(entity.discriminator);
    const type = concreteTypesOf(entity).find((it) => it.discriminatorValue === value);
    if (!type) throw new Error(`A row of ${entity.name} has the type "${value}", which no entity has.`);
    return type;
  }

  get id(): string {
    const { key } = this.layout.entity;
    return encodeId(key, this.tuple(key));
  }

  cell(column: Column): Cell {
    const index = this.layout.cells.get(column);
    if (index === undefined) throw new Error(`The column "${column.name}" was not selected.`);
    return this.cells[index] ?? null;
  }

  tuple(columns: readonly Column[]): Tuple {
    return columns.map((column) => this.cell(column));
  }

  value({ column }: Field): unknown {
    const cell = this.cell(column);
    return cell === null ? null : column.type.fromText(cell);
  }

  shows(member: StoredMember, policy: Policy): boolean {
    const predicate = member.access ? policy.onField(member, 'read') : true;
    return typeof predicate === 'boolean' ? predicate : this.cells[this.layout.cells.get(member) ?? -1] === 't';
  }

  /** The target of a hop that was read in the same statement; undefined if it was not. */
  joined(hop: Hop): StoredRow | null | undefined {
    const join = this.layout.joins.get(hop);
    return join && (this.cells[join.found] === null ? null : new StoredRow(join.layout, this.cells));
  }

  /** The selected cells of the columns that the row's own type has. */
  byColumn(): Map<Column, Cell> {
    const selected = this.entity.columns.filter((column) => this.layout.cells.has(column));
    return new Map(selected.map((column) => [column, this.cell(column)]));
  }
}
