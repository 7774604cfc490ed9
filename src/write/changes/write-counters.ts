import type { Cell } from '../../model/model.js';
import { selectWriteCounters } from '../../sql/modify/write-counters.js';
import { groupBy } from '../../util/collections.js';
import type { UnitOfWork } from '../unit-of-work.js';

const COMMANDS = ['insert', 'update', 'delete'] as const;

/** What PostgreSQL counts for the tables of one name. */
export interface CountedTable {
  name: string;
  /** The commands that wrote more rows than the change record was told of. A TRUNCATE counts as all three. */
  unrecorded: readonly (typeof COMMANDS)[number][];
  hasSideEffects: boolean;
  announcesItself: boolean;
}

/** Compares the change record with PostgreSQL's own count of what the transaction wrote. */
export class WriteCounters {
  private atStart: Promise<Cell[][]> | undefined;

  constructor(private readonly unit: UnitOfWork) {}

  /** Only the first call counts. */
  start(): void {
    if (this.atStart) return;
    this.unit.changes.forgetWritten();
    this.atStart = this.read();
    // If the read fails, so does the next statement.
    this.atStart.catch(() => {});
  }

  private async read(): Promise<Cell[][]> {
    return (await this.unit.session.read(selectWriteCounters())).rows;
  }

  /** The tables that may have been written since `start`. */
  async tables(): Promise<CountedTable[]> {
    const [before = [], after] = await Promise.all([this.atStart, this.read()]);
    const starts = new Map(before.map((row) => [row[0], row]));
    return [...groupBy(after, (row) => row[1] as string)].map(([name, rows]) => {
      const roots = [...this.unit.changes.tables].filter(([root]) => root.table.name === name);
      const isRewritten = rows.some((row) => row[5] !== null && row[5] !== starts.get(row[0])?.[5]);
      const unrecorded = COMMANDS.filter((command, index) => {
        const added = (row: Cell[]): number =>
          Number(row[2 + index] ?? Infinity) - Number(starts.get(row[0])?.[2 + index] ?? 0);
        const counted = rows.reduce((sum, row) => sum + Math.abs(added(row)), 0);
        return isRewritten || counted > roots.reduce((sum, [, { written }]) => sum + written[command], 0);
      });
      const [hasSideEffects, announcesItself] = [rows.some((it) => it[6] === 't'), rows.every((it) => it[7] === 't')];
      return { name, unrecorded, hasSideEffects, announcesItself };
    });
  }
}
