import type { EntityManager } from '@mikro-orm/postgresql';
import type { Session } from '../database/session.js';
import { remember } from '../model/collections.js';
import { OwnsideError } from '../model/errors.js';
import { limitExceeded } from '../model/limits.js';
import type { Column, Entity } from '../model/model.js';
import { Policy } from '../model/policy.js';
import type { Engine } from '../operation/engine.js';
import { Operation } from '../operation/operation.js';
import { hasPendingWork, joinSession, refreshHeld } from '../orm/join-session.js';
import { storedAs, type Write } from '../orm/lifecycle.js';
import { Reader } from '../read/reader.js';
import { announcement } from '../sql/announcement.js';
import { type Packs, type PacksSql, readPacks } from '../sql/select-packs.js';
import { ChangeRecord, identifyingColumns } from './changes/change-record.js';
import { Fingerprints } from './changes/fingerprints.js';
import { OrmWatch } from './changes/orm-watch.js';
import { Survey } from './changes/survey.js';
import { checkRules } from './guards/rules.js';
import { WriteAccess } from './guards/write-access.js';
import type { Draft } from './input/draft.js';
import { Precautions } from './precautions.js';
import type { Step } from './store/schedule.js';

const structures = new WeakMap<Entity, readonly Column[]>();

/** A mutation operation: one transaction, flushed and cleared after each field. */
export class UnitOfWork extends Operation {
  /** For rules, which see every row, whoever the viewer is. */
  readonly ruleReader: Reader;
  readonly changes: ChangeRecord;
  readonly survey = new Survey(this);
  readonly fingerprints = new Fingerprints(this);
  readonly access: WriteAccess;
  /** The rows of every generated write so far, by which a constraint's error finds its input. */
  readonly attempted: Draft[] = [];
  readonly effects: (() => unknown)[] = [];
  precautions = new Precautions();
  contention: OwnsideError | undefined;
  /** The step that is being written, among those of its flush. */
  storing: { step: Step; steps: readonly Step[] } | undefined;
  private readonly ormWatch = new OrmWatch(this);
  private inputRows = 0;
  private flushing: Promise<void> | undefined;
  private failed: { error: unknown } | undefined;
  /** Hooks are running, in the ORM's flush or around a generated write, and must not set off another flush. */
  private hookDepth = 0;

  constructor(engine: Engine, session: Session, policy: Policy, serverContext?: object) {
    super(engine, session, policy, serverContext);
    this.ruleReader = new Reader(session, Policy.trusted, engine.limits);
    this.changes = new ChangeRecord(engine.model, engine.announcesChanges);
    this.access = new WriteAccess(this.reader, engine.model, this.changes);
  }

  /** A statement wrote fewer rows than it saw: a rival changed one meanwhile, or a rule, a policy or a trigger kept it. */
  contend(): never {
    const message = 'Another transaction changed the rows meanwhile. Nothing was changed; try again.';
    this.contention = new OwnsideError('UNAVAILABLE', message);
    throw this.contention;
  }

  /** `seesAll` sets the viewer's role aside. */
  async packs(sql: PacksSql, seesAll = false): Promise<Packs> {
    return readPacks(
      sql,
      (await (sql.text.startsWith('select') ? this.session.read(sql, seesAll) : this.session.query(sql, seesAll))).rows,
    );
  }

  /** The columns that every write reads and returns: those by which rows are found, and the version. */
  structureOf(entity: Entity): readonly Column[] {
    return remember(structures, entity, () => {
      const all = [...identifyingColumns(entity).flat(), ...(entity.version?.columns ?? [])];
      return entity.columns.filter((column) => all.includes(column));
    });
  }

  /** Whether the ORM's habits need an instance of each row that is written, and so all of its columns. */
  usesInstance(entity: Entity, action: Write): boolean {
    const { lifecycle } = this.engine;
    const write = storedAs(entity, action);
    return lifecycle.appliesTo(entity, write) && (write !== 'update' || !lifecycle.bulkStamps(entity));
  }

  protected override async join(): Promise<EntityManager> {
    const em = await joinSession(this.engine.orm, this.session, (text) => this.ormWatch.beforeStatement(text));
    em.getEventManager().registerSubscriber(this.ormWatch);
    const flush = em.flush.bind(em);
    em.flush = () => this.withHooks(flush);
    // Left alone, these two would overtake pending changes, and leave loaded entities stale.
    const inOrder =
      <Args extends [unknown, ...unknown[]]>(write: (...args: Args) => Promise<number>) =>
      async (...args: Args): Promise<number> => {
        if (this.hookDepth > 0) return write(...args);
        await this.flush();
        const count = await write(...args);
        await refreshHeld(em, args[0]);
        return count;
      };
    return Object.assign(em, {
      nativeUpdate: inOrder(em.nativeUpdate.bind(em)),
      nativeDelete: inOrder(em.nativeDelete.bind(em)),
    });
  }

  async withHooks<T>(work: () => Promise<T>): Promise<T> {
    this.hookDepth++;
    try {
      return await work();
    } finally {
      this.hookDepth--;
    }
  }

  override async flush(): Promise<void> {
    const { em } = this;
    if (!em || !hasPendingWork(em)) return;
    // Callers in one tick share a flush, and so come out of it together, to share their next statement too.
    this.flushing ??= Promise.resolve()
      .then(() => em.flush())
      .finally(() => {
        this.flushing = undefined;
      });
    await this.flushing;
  }

  async flushAndClear(): Promise<void> {
    await this.flush();
    this.em?.clear();
    this.reader.clear();
  }

  /** Runs one mutation field. Once one has failed, the later ones do not run. */
  async runField<T>(work: () => T | Promise<T>): Promise<T> {
    if (this.failed) throw this.failed.error;
    try {
      const result = await work();
      await this.flushAndClear();
      return result;
    } catch (error) {
      this.failed = { error };
      throw error;
    }
  }

  countInputRows(count: number): void {
    this.inputRows += count;
    const { limits } = this.engine;
    if (this.inputRows > limits.maxInputRows)
      throw limitExceeded('The inputs have too many rows', limits, 'maxInputRows');
  }

  protected override afterCommit(effect: () => unknown): void {
    this.effects.push(effect);
  }

  /** The checks that come after the last field. */
  async check(): Promise<void> {
    if (this.contention) throw this.contention;
    await this.flushAndClear();
    await this.access.checkFinalState();
    await this.fingerprints.settle();
    await checkRules(this);
  }

  async announce(): Promise<void> {
    const tables = [...this.changes.tables.keys()].map(({ table }) => table.name);
    if (this.changes.isAnnounced && tables.length > 0) await this.session.query(announcement(tables));
  }
}
