import type pg from 'pg';
import { databaseErrorIn } from '../database/errors.js';
import type { Column, Table } from '../model/model.js';
import { quote } from '../model/quote.js';
import { traitsOf } from '../model/table-traits.js';
import type { RowDraft } from './input/draft.js';
import { drawFreeValues } from './store/draw-values.js';
import { type Violation, violationOf } from './store/failures/violations.js';
import type { UnitOfWork } from './unit-of-work.js';

const UNIQUE_VIOLATION = '23505';
const EXCLUSION_VIOLATION = '23P01';
const INSUFFICIENT_PRIVILEGE = '42501';
const OBJECT_IN_USE = '55006';

const CONSTRAINT = `
  select exists (select from pg_constraint where conrelid = c.oid and conname = $3 and condeferrable) as "isDeferrable",
    array(select case a.attidentity
        when '' then pg_get_expr(d.adbin, d.adrelid)
        else format('nextval(%L)', pg_get_serial_sequence(a.attrelid::regclass::text, a.attname)) end
      from unnest($4::text[]) with ordinality k(name, position)
      join pg_attribute a on a.attrelid = coalesce(pg_partition_root(c.oid), c.oid) and a.attname = k.name
      left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum order by k.position) as defaults
  from pg_class c join pg_namespace n on n.oid = c.relnamespace where n.nspname = $1 and c.relname = $2`;

/** An operation first takes the quickest way to write. After a failed attempt, this says which slower way to take. */
export class RetryStrategy {
  /** Each row is read before it is written. */
  hasFailed = false;
  /** A write by filter locks and lists its rows before it writes them. */
  locksFirst = false;
  /** Tables whose rows are updated one by one, so that each frees its value of these columns before another takes it. */
  readonly ordered = new Map<Table, readonly Column[]>();
  /** Columns whose next values may be taken, each with the SQL that draws one. */
  readonly drawn = new Map<Column, string>();
  /** Tables whose INSERT returns nothing, since the role may add rows that it cannot see. */
  readonly blind = new Set<Table>();
  /** The blind tables that the role may not read at all. */
  readonly unreadable = new Set<Table>();
  /** A write reads none of the columns that it sets, and locks only where the role may update. */
  isSparing = false;
  /** Fingerprints are taken at once, since an open cursor keeps TRUNCATE and ALTER TABLE from its table. */
  avoidsCursors = false;
  /** Deferrable constraints, which are checked once a whole field is written. */
  private readonly deferred = new Set<string>();
  private readonly contested = new Set<string>();

  /** Whether another attempt may succeed. */
  async learnFrom(unit: UnitOfWork, failure: unknown): Promise<boolean> {
    this.hasFailed = true;
    if (unit.contention) {
      this.locksFirst = true;
      return true;
    }
    const error = databaseErrorIn(failure);
    if (error?.code === INSUFFICIENT_PRIVILEGE) return unit.storing?.step.drafts[0]?.isUnread || this.askLess(unit);
    if (error?.code === OBJECT_IN_USE && !this.avoidsCursors) {
      this.avoidsCursors = true;
      return true;
    }
    if (error?.code !== UNIQUE_VIOLATION && error?.code !== EXCLUSION_VIOLATION) return false;
    const violation = await violationOf(unit, error);
    const isNew = this.contested.size < this.contested.add(`${qualified(error)} ${error.detail}`).size;
    // An upsert or a link found no row, and another transaction then made it. The next attempt will find it.
    const lostRace =
      isNew && error.code === UNIQUE_VIOLATION && unit.attempted.some((it) => mayHaveLost(it, violation));
    if (!violation.entity) return lostRace;
    const params = [error.schema, error.table, error.constraint, violation.columns.map(({ name }) => name)];
    const [facts] = await unit.engine.database
      .query<{ isDeferrable: boolean; defaults: (string | null)[] }>(CONSTRAINT, params)
      .catch(() => []);
    const skipsValues = isNew && (await this.skipTakenValues(unit, violation, facts?.defaults ?? []));
    return skipsValues || lostRace || this.reorder(unit, violation, facts?.isDeferrable === true);
  }

  /** PostgreSQL may have refused not the write, but what ownside reads along with it. */
  private askLess({ storing }: UnitOfWork): boolean {
    const { write, entity } = storing?.step ?? {};
    if (write === 'create' && entity && !this.blind.has(entity.table)) return this.blind.add(entity.table).size > 0;
    if (this.isSparing || (write && write !== 'create')) return false;
    this.isSparing = true;
    return true;
  }

  private async skipTakenValues(
    unit: UnitOfWork,
    { columns, culprit, entity }: Violation,
    defaults: readonly (string | null)[],
  ): Promise<boolean> {
    const index = defaults.findIndex((sql) => sql?.startsWith('nextval('));
    const [column, nextValue] = [columns[index], defaults[index]];
    if (!column || !nextValue) return false;
    const isLeftOut = unit.attempted.some(
      (it) => !it.stored && it.entity.table === entity?.table && !it.given.has(column),
    );
    if (isLeftOut) this.drawn.set(column, nextValue);
    if (isLeftOut || culprit?.given.has(column) || !unit.hasEntityManager) return isLeftOut;
    // The ORM's own INSERT takes whatever comes next, so the sequence is moved past what is taken.
    const query = async ({ text, params }: { text: string; params: readonly unknown[] }) => ({
      rows: (await unit.engine.database.query<{ v: string }>(text, [...params])).map(({ v }) => [v]),
    });
    return drawFreeValues(query, column, nextValue, 1).then(
      () => true,
      () => false,
    );
  }

  /** Rows of one field may be exchanging their values. */
  private reorder({ storing }: UnitOfWork, { error, entity, columns }: Violation, isDeferrable: boolean): boolean {
    if (!storing || !entity) return false;
    const { table } = entity;
    const ofTable = storing.steps.filter((step) => step.entity.table === table);
    if (isDeferrable) {
      const hasRivals = ofTable.flatMap(({ drafts }) => drafts).length > 1;
      return hasRivals && this.deferred.size < this.deferred.add(qualified(error)).size;
    }
    const { step } = storing;
    if (this.ordered.has(table) || !ofTable.includes(step) || step.write !== 'update' || step.drafts.length < 2)
      return false;
    this.ordered.set(table, columns);
    return true;
  }

  async deferring({ session }: UnitOfWork, write: () => Promise<void>): Promise<void> {
    if (this.deferred.size === 0) return write();
    const set = (mode: string): Promise<unknown> =>
      session.query({ text: `set constraints ${[...this.deferred].join(', ')} ${mode}`, params: [] });
    await set('deferred');
    await write();
    await set('immediate');
  }
}

/** An error names a view's table, and quotes values as they are stored, so its culprit cannot always be told. */
function mayHaveLost(draft: RowDraft, { culprit }: Violation): boolean {
  return draft.wasAbsent && (!culprit || culprit === draft || traitsOf(draft.entity.table).isView);
}

function qualified({ schema = '', constraint = '' }: pg.DatabaseError): string {
  return `${quote(schema)}.${quote(constraint)}`;
}
