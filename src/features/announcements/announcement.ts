import {
  CHANGES_CHANNEL,
  hashOf,
  type TableChange,
  WHOLE_TABLE,
  writeNotification,
} from '../../database/notify/announcement.js';
import { familyOf } from '../../model/entities.js';
import type { Column, Entity } from '../../model/model.js';
import { tableName } from '../../model/quote.js';
import { arrayText } from '../../model/values/value-type.js';
import type { Announcer } from '../../operation/engine.js';
import { hasSideEffects } from '../../sql/modify/write-counters.js';
import { at, groupBy } from '../../util/collections.js';
import type { TableChanges } from '../../write/changes/change-record.js';
import type { WriteObserver } from '../../write/changes/observer.js';
import type { UnitOfWork } from '../../write/unit-of-work.js';
import { announcedColumns } from './announced-columns.js';

/** A trigger may have been added since the server started. Then this commit announces any table, and later ones counters. */
const NOTIFY = `select found, pg_notify($1, case when found then '' else $2 end) from (select exists (
  select from unnest($3::text[]) name, to_regclass(name) id where ${hasSideEffects('id')}) as found) f`;

/** Tells every server's live queries, at the commit, what the record holds and what PostgreSQL wrote besides. */
export class Announcement implements WriteObserver {
  /** Undefined until the write counters are needed. */
  private writtenBeforeCounting: readonly Entity[] | undefined;

  constructor(
    private readonly unit: UnitOfWork,
    private readonly announcer: Announcer,
  ) {}

  listedColumns(entity: Entity): readonly Column[] {
    return announcedColumns(this.unit.engine.model, entity);
  }

  beforeField(): void {
    if (this.announcer.hasSideEffects) this.beforeUnrecordedWrite();
  }

  beforeUnrecordedWrite(): void {
    this.writtenBeforeCounting ??= [...this.unit.changes.tables.keys()];
    this.unit.writeCounters.start();
  }

  /** The NOTIFY is not waited for: it leaves with the COMMIT, which fails if it does. */
  async beforeCommit(): Promise<void> {
    const { engine, changes, session } = this.unit;
    const { announcer } = this;
    const byName = groupBy(changes.tables, ([root]) => root.table.name);
    const notification = new Map(
      [...byName].map(([name, all]) => [name, all.length === 1 ? this.notificationOf(...at(all, 0)) : WHOLE_TABLE]),
    );
    if (this.writtenBeforeCounting) await this.addCounted(notification);
    if (notification.size === 0) return;
    const roots = this.writtenBeforeCounting ?? [...changes.tables.keys()];
    const uncounted = engine.rowSecurity ? [] : roots.flatMap(familyOf);
    const tables = uncounted.flatMap((entity) =>
      entity.tables.filter(({ query }) => query === undefined).map(tableName),
    );
    const params = [CHANGES_CHANNEL, writeNotification(notification, announcer.keyring.own), arrayText(tables)];
    session.query({ text: NOTIFY, params }).then(
      ({ rows }) => Object.assign(announcer, { hasSideEffects: announcer.hasSideEffects || rows[0]?.[0] === 't' }),
      () => {},
    );
  }

  private notificationOf(root: Entity, changes: TableChanges): TableChange {
    // A formula changes without being written, and so does a generated column, which not every route of writing notes.
    const generated = familyOf(root).flatMap((type) => type.columns.filter(({ readOnly }) => readOnly));
    const isOnlyUpdated = !changes.hasInserts && !changes.hasDeletes;
    const columns = isOnlyUpdated
      ? [...new Set([...changes.columns, ...generated].map(({ name }) => name))]
      : undefined;
    const listed = changes.isListed ? this.listedColumns(root) : [];
    const hashes = [...groupBy(listed, ({ name }) => name)].map(([name, namesakes]) => {
      const cells = namesakes.flatMap((column) => changes.cellsOf(column));
      return [name, new Set(cells.map(hashOf))] as const;
    });
    return { columns, hashes: new Map(hashes) };
  }

  /** A table in which PostgreSQL counts more writes than the record does has changed in ways that are not known. */
  private async addCounted(notification: Map<string, TableChange>): Promise<void> {
    const { session, writeCounters } = this.unit;
    // Deferred triggers would otherwise write after the count.
    const [, tables] = await Promise.all([
      session.query({ text: 'set constraints all immediate', params: [] }),
      writeCounters.tables(),
    ]);
    for (const table of tables) {
      const known = notification.get(table.name);
      if (table.unrecorded.length > 0 && !table.announcesItself) notification.set(table.name, WHOLE_TABLE);
      // A trigger may have set any column of the rows that were written.
      else if (known && table.hasSideEffects) notification.set(table.name, { hashes: known.hashes });
    }
  }
}
