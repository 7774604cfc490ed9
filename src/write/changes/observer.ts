import type { Column, Entity } from '../../model/model.js';
import type { Cells } from '../input/draft.js';
import type { Effect } from './cascades.js';

/** The change record keeps the values that changed rows of `watched` had or have in `columns`, under that very list. */
export interface Watch {
  watched: Entity;
  columns: readonly Column[];
  /**
   * The watch must also hear of what raw SQL and SQL functions change. With `written rows` it needs no earlier values,
   * and may hear of rows that rivals wrote, which spares a table with row versions its fingerprints.
   */
  seesRawSql?: boolean | 'written rows';
}

/** What a feature hears of one mutation operation, by whatever route its rows are written. */
export interface WriteObserver {
  /** `mayStay`: the rows are only about to be updated, and those that do change will be reported again. */
  watchesOn?(effect: Effect, mayStay: boolean): readonly Watch[];
  /** The columns whose values are wanted only as long as few rows have changed. */
  listedColumns?(entity: Entity): readonly Column[];
  /** A row that was created or updated by itself, as it now is. */
  onRow?(effect: Effect, cells: Cells): void;
  beforeField?(): void;
  /** A statement is about to be sent that may write more than the change record will be told. */
  beforeUnrecordedWrite?(): void;
  /** The field has written all else. */
  afterField?(): Promise<void>;
  /** After the last field, in a dry run too. It throws to refuse the operation. */
  check?(): Promise<void>;
  beforeCommit?(): Promise<void>;
}
