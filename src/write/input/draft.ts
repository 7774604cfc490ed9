import { badInput, type InputPath } from '../../model/errors.js';
import { tupleKey } from '../../model/keys/ids.js';
import { TupleSet } from '../../model/keys/tuple-set.js';
import type { Action, Cell, Column, Entity, Field, Relation, StoredMember, Tuple } from '../../model/model.js';
import { pointerOf } from '../../model/polymorphic.js';
import { at, groupBy } from '../../util/collections.js';

export type Cells = ReadonlyMap<Column, Cell>;

export function tupleIn(cells: Cells, columns: readonly Column[]): Tuple {
  return columns.map((column) => cells.get(column) ?? null);
}

export function isSameCell(column: Column, a: Cell, b: Cell): boolean {
  return a === b || (a !== null && b !== null && column.type.canonical(a) === column.type.canonical(b));
}

export interface Increment {
  /** The field, or the embeddable that holds it. */
  holder: StoredMember;
  field: Field;
  amount: string;
  path: InputPath;
}

/** What one mutation field means to do to one row. Relations are held on the owning side alone. */
export class RowDraft {
  /** The row as it was written. */
  written: Cells | undefined;
  readonly values = new Map<Column, Cell>();
  readonly increments: Increment[] = [];
  /** Where the input set each column, or tried to. */
  readonly given = new Map<Column, InputPath>();
  readonly attached = new Map<Relation, { parent: RowDraft; path: InputPath }>();
  /** Stored foreign keys as their targets spell them, where that may differ. */
  readonly parentKeys = new Map<Relation, Tuple>();
  /** The relations that the input lets go of. An attachment anywhere else in the field outweighs them. */
  readonly detached = new Map<Relation, InputPath>();
  /** What the viewer may not read on this row. No outcome may depend on its values. */
  concealed: readonly StoredMember[] | undefined;
  isDeleted = false;
  /** The row's soft delete is undone. The restore has been judged already. */
  isRestored = false;
  isLocked = false;
  /** Only what the input says is known of the row. The statement that writes it, or points at it, must find it. */
  isUnread = false;
  /** The writing statement has judged the new values against the rows as they were. */
  isVerified = false;
  /** The write changes nothing else that its rule reads, so `isVerified` holds of the state after it too. */
  isJudgedByWrite = false;
  /** The action whose rule needs no check beforehand: a whole set has passed it, or the writing statement asks it. */
  permitted: Action | undefined;
  /** Only the ORM's cascade reached the row, which the viewer cannot see. */
  isUnseen = false;
  /** The row is created because it was looked for and not found, as by an upsert. */
  wasAbsent = false;
  /** On a link that a many-to-many makes, the two foreign keys that identify it. */
  linkColumns: readonly Column[] | undefined;

  constructor(
    readonly entity: Entity,
    /** Where the input names the row. */
    public path: InputPath,
    /** The columns that were read of the row; undefined for a new one. */
    public stored?: Map<Column, Cell>,
  ) {}

  get action(): 'create' | 'update' | 'delete' | undefined {
    if (!this.stored) return 'create';
    if (this.isDeleted) return 'delete';
    if (this.values.size > 0) return 'update';
    const moves = [...this.attached].some(([relation, { parent }]) => !this.isStoredUnder(relation, parent));
    return moves ? 'update' : undefined;
  }

  /** An input may turn a permitted update into a delete, as of an orphan, which needs its own check. */
  get isPermitted(): boolean {
    return this.permitted !== undefined && this.permitted === this.action;
  }

  /** The row is deleted, and not softly. */
  get isRemoved(): boolean {
    return this.isDeleted && !this.entity.softDelete;
  }

  /** Undefined for a column that the database has yet to fill. */
  cell(column: Column): Cell | undefined {
    const source = this.written ?? (this.values.has(column) ? this.values : this.stored);
    return source?.get(column);
  }

  tuple(columns: readonly Column[]): Tuple {
    return columns.map((column) => this.cell(column) ?? null);
  }

  storedTuple(columns: readonly Column[]): Tuple {
    return columns.map((column) => this.stored?.get(column) ?? null);
  }

  /** What the stored row points at through a relation; NULLs if at nothing. */
  storedPointer(relation: Relation): Tuple {
    const own = pointerOf(relation, (column) => this.stored?.get(column));
    return own.includes(null) ? own : (this.parentKeys.get(relation) ?? own);
  }

  isStoredUnder(relation: Relation, parent: RowDraft): boolean {
    if (this.concealed?.includes(relation)) return false;
    const own = this.storedPointer(relation);
    return (
      !own.includes(null) && tupleKey(relation.far, own) === tupleKey(relation.far, parent.storedTuple(relation.far))
    );
  }

  /** Whether the row is the parent's child at this point of the input. */
  isUnder(relation: Relation, parent: RowDraft): boolean {
    if (this.isDeleted) return false;
    if (this.attached.get(relation)?.parent === parent) return true;
    return !this.detached.has(relation) && this.isStoredUnder(relation, parent);
  }

  /** Copies each parent's key into the foreign key, once the parents are written. */
  takeParentKeys(): void {
    for (const [relation, { parent, path }] of this.attached) {
      if (this.isStoredUnder(relation, parent)) continue;
      for (const [index, column] of relation.near.entries()) {
        const far = at(relation.far, index);
        const key = parent.cell(far) ?? null;
        // As PostgreSQL's cast does, or the two would no longer be equal.
        const cell = key && far.type.sql === 'bpchar' && column.type.sql !== 'bpchar' ? key.replace(/ +$/, '') : key;
        if (cell === null) throw badInput(`That ${parent.entity.name} has no "${far.name}" to point at.`, path);
        if (!isSameCell(column, cell, this.values.get(column) ?? cell)) {
          throw badInput(`The input gives "${column.name}" of one ${this.entity.name} two different values.`, path);
        }
        this.values.set(column, cell);
      }
    }
  }

  /** Whether the input gives a column another value than it has, as far as the viewer can tell. */
  alters(column: Column): boolean {
    if (!this.stored) return true;
    if (this.values.has(column)) return !this.holds(column, this.values.get(column));
    if (this.attached.size === 0) return false;
    return [...this.attached].some(([relation, { parent }]) => {
      const far = relation.far[relation.near.indexOf(column)];
      return far && !this.isStoredUnder(relation, parent) && !this.holds(column, parent.cell(far));
    });
  }

  conceals(column: Column): boolean {
    return this.concealed?.some(({ columns }) => columns.includes(column)) ?? false;
  }

  private holds(column: Column, cell: Cell | undefined): boolean {
    const stored = this.stored?.get(column);
    if (stored === undefined || cell === undefined || this.conceals(column)) return false;
    return column.type.isNonCanonical ? cell === stored : isSameCell(column, cell, stored);
  }

  dropUnchangedValues(): void {
    for (const [column, cell] of this.values) if (this.holds(column, cell)) this.values.delete(column);
  }
}

/** The drafts' keys as they were, or as they are. */
export function keysOfDrafts({ key }: Entity, drafts: readonly RowDraft[], when: 'storedTuple' | 'tuple'): TupleSet {
  const keys = drafts.map((draft) => draft[when](key));
  return new TupleSet(key, keys);
}

export function groupByColumns(drafts: readonly RowDraft[], columnsOf: (draft: RowDraft) => Column[]): RowDraft[][] {
  const namesOf = (draft: RowDraft): string[] => columnsOf(draft).map(({ name }) => name);
  return [...groupBy(drafts, (draft) => namesOf(draft).join('\0')).values()];
}
