import {
  CHANGES_CHANNEL,
  type TableNews,
  tokenOf,
  WHOLE_TABLE,
  writeNews,
} from '../../database/notify/announcement.js';
import { announcedColumns } from '../../model/announced.js';
import { familyOf } from '../../model/entities.js';
import type { Cell, Entity } from '../../model/model.js';
import { tableName } from '../../model/quote.js';
import { arrayText } from '../../model/values/value-type.js';
import { hasSideEffects, selectTally } from '../../sql/modify/write-counters.js';
import { at, groupBy } from '../../util/collections.js';
import type { UnitOfWork } from '../unit-of-work.js';
import type { TableChanges } from './change-record.js';

/** A trigger may have been added since the server started. Then this commit announces any table, and later ones tally. */
const NOTIFY = `select found, pg_notify($1, case when found then '' else $2 end) from (select exists (
  select from unnest($3::text[]) name, to_regclass(name) id where ${hasSideEffects('id')}) as found) f`;

/** Tells every server's live queries, at the commit, what the record holds and what PostgreSQL wrote besides. */
export class Announcement {
  private readonly unit: UnitOfWork;
  private tallyAtStart: Promise<Cell[][]> | undefined;
  private writtenBeforeTally: readonly Entity[] = [];

  constructor(unit: UnitOfWork) {
    this.unit = unit;
  }

  /** Call it before any statement that may write more than the record will be told. */
  startTally(): void {
    if (!this.unit.engine.announcer || this.tallyAtStart) return;
    for (const { written } of this.unit.changes.tables.values())
      Object.assign(written, { insert: 0, update: 0, delete: 0 });
    this.writtenBeforeTally = [...this.unit.changes.tables.keys()];
    this.tallyAtStart = this.tally();
    // If it fails, so does the next statement.
    this.tallyAtStart.catch(() => {});
  }

  private async tally(): Promise<Cell[][]> {
    return (await this.unit.session.read(selectTally())).rows;
  }

  /** The NOTIFY is not waited for: it leaves with the COMMIT, which fails if it does. */
  async send(): Promise<void> {
    const { engine, changes, session } = this.unit;
    const { announcer } = engine;
    if (!announcer) return;
    const byName = groupBy(changes.tables, ([root]) => root.table.name);
    const news = new Map(
      [...byName].map(([name, all]) => [name, all.length === 1 ? this.newsOf(...at(all, 0)) : WHOLE_TABLE]),
    );
    if (this.tallyAtStart) await this.addTallied(news, this.tallyAtStart);
    if (news.size === 0) return;
    const roots = this.tallyAtStart ? this.writtenBeforeTally : [...changes.tables.keys()];
    const untallied = engine.rowSecurity ? [] : roots.flatMap(familyOf);
    const tables = untallied.flatMap((entity) =>
      entity.tables.filter(({ query }) => query === undefined).map(tableName),
    );
    const params = [CHANGES_CHANNEL, writeNews(news, announcer.keyring.own), arrayText(tables)];
    session.query({ text: NOTIFY, params }).then(
      ({ rows }) => Object.assign(announcer, { hasSideEffects: announcer.hasSideEffects || rows[0]?.[0] === 't' }),
      () => {},
    );
  }

  private newsOf(root: Entity, changes: TableChanges): TableNews {
    // A formula changes without being written, and so does a generated column, which not every route of writing notes.
    const generated = familyOf(root).flatMap((type) => type.columns.filter(({ readOnly }) => readOnly));
    const isOnlyUpdated = !changes.hasInserts && !changes.hasDeletes;
    const columns = isOnlyUpdated
      ? [...new Set([...changes.columns, ...generated].map(({ name }) => name))]
      : undefined;
    const listed = changes.isListed ? announcedColumns(this.unit.engine.model, root) : [];
    const tokens = [...groupBy(listed, ({ name }) => name)].map(([name, namesakes]) => {
      const cells = namesakes.flatMap((column) => changes.cellsOf(column));
      return [name, new Set(cells.map(tokenOf))] as const;
    });
    return { columns, tokens: new Map(tokens) };
  }

  /** A table in which PostgreSQL counts more writes than the record does has changed in ways that are not known. */
  private async addTallied(news: Map<string, TableNews>, atStart: Promise<Cell[][]>): Promise<void> {
    const { session, changes } = this.unit;
    // Deferred triggers would otherwise write after the count.
    const [, before, after] = await Promise.all([
      session.query({ text: 'set constraints all immediate', params: [] }),
      atStart,
      this.tally(),
    ]);
    const starts = new Map(before.map((row) => [row[0], row]));
    for (const [name, rows] of groupBy(after, (row) => row[1] as string)) {
      const roots = [...changes.tables].filter(([root]) => root.table.name === name);
      const isExplained = (['insert', 'update', 'delete'] as const).every((kind, index) => {
        const added = (row: Cell[]): number =>
          Number(row[2 + index] ?? Infinity) - Number(starts.get(row[0])?.[2 + index] ?? 0);
        const counted = rows.reduce((sum, row) => sum + Math.abs(added(row)), 0);
        return counted <= roots.reduce((sum, [, { written }]) => sum + written[kind], 0);
      });
      const isRewritten = rows.some((row) => row[5] !== null && row[5] !== starts.get(row[0])?.[5]);
      const announcesItself = rows.every((row) => row[7] === 't');
      const known = news.get(name);
      if ((!isExplained || isRewritten) && !announcesItself) news.set(name, WHOLE_TABLE);
      // A trigger may have set any column of the rows that were written.
      else if (known && rows.some((row) => row[6] === 't')) news.set(name, { tokens: known.tokens });
    }
  }
}
