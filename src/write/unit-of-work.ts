import type { EntityManager } from '@mikro-orm/postgresql';
import { GraphQLError } from 'graphql';
import { mayUseSavepoint } from '../database/session/checkpoints.js';
import type { Session } from '../database/session/session.js';
import { Policy } from '../model/access/policy.js';
import { OwnsideError } from '../model/errors.js';
import { limitExceeded } from '../model/limits.js';
import type { Entity, Viewer } from '../model/model.js';
import type { Engine } from '../operation/engine.js';
import { type Context, Operation } from '../operation/operation.js';
import { joinSession } from '../orm/runtime/join-session.js';
import { storedAs, type Write } from '../orm/runtime/lifecycle.js';
import { type ColumnBatches, type ColumnBatchesSql, readColumnBatches } from '../sql/modify/select-column-batches.js';
import { ApplicationWork } from './application-work.js';
import { CascadeAnalysis } from './changes/cascade-analysis.js';
import { ChangeRecord } from './changes/change-record.js';
import { Fingerprints } from './changes/fingerprints.js';
import type { WriteObserver } from './changes/observer.js';
import { OrmWatch } from './changes/orm-watch.js';
import { WriteCounters } from './changes/write-counters.js';
import { checkpoint } from './checkpoint.js';
import { Orphans } from './guards/orphans.js';
import { WriteAccess } from './guards/write-access.js';
import type { RowDraft } from './input/draft.js';
import { RetryStrategy } from './retry-strategy.js';
import { DrawnKeys } from './store/drawn-keys.js';
import { explainFailure } from './store/failures/violations.js';
import { RisingVersions } from './store/rising-versions.js';
import type { FlushStep } from './store/schedule.js';
import { storeRemainder } from './store/sets/store-remainder.js';

/** A mutation operation: one transaction, flushed and cleared after each field. */
export class UnitOfWork extends Operation {
  readonly observers: readonly WriteObserver[];
  readonly changes: ChangeRecord;
  readonly cascadeAnalysis = new CascadeAnalysis(this);
  readonly orphans = new Orphans(this);
  readonly writeCounters = new WriteCounters(this);
  private readonly fingerprints = new Fingerprints(this);
  /** Held here to avoid an import cycle: a flush stores remainders, and each chunk of a remainder is a flush. */
  readonly storeRemainder = storeRemainder;
  access: WriteAccess;
  /** The rows of every generated write so far, by which a constraint's error finds its input. */
  readonly attempted: RowDraft[] = [];
  readonly effects: (() => unknown)[] = [];
  retryStrategy = new RetryStrategy();
  contention: OwnsideError | undefined;
  /** The step that is being written, among those of its flush. */
  storing: { step: FlushStep; steps: readonly FlushStep[] } | undefined;
  readonly ormWatch = new OrmWatch(this);
  private inputRows = 0;
  private readonly work = new ApplicationWork();
  private failed: { error: unknown } | undefined;

  constructor(engine: Engine, session: Session, policy: Policy, serverContext?: object) {
    super(engine, session, policy, serverContext);
    this.observers = engine.model.features.flatMap((feature) => feature.observe?.(this) ?? []);
    this.changes = new ChangeRecord(this.observers);
    this.access = new WriteAccess(this.reader, engine.model, this.changes.newRows);
    session.checkpoints.register(() => checkpoint(this));
  }

  /** A statement wrote fewer rows than it saw: a rival changed one meanwhile, or a rule, a policy or a trigger kept it. */
  contend(): never {
    const message = 'Another transaction changed the rows meanwhile. Nothing was changed; try again.';
    this.contention = new OwnsideError('UNAVAILABLE', message);
    throw this.contention;
  }

  /** `seesAll` sets the viewer's role aside. */
  async columnBatches(sql: ColumnBatchesSql, seesAll = false): Promise<ColumnBatches> {
    const { rows } = await (sql.isRead ? this.session.read(sql, seesAll) : this.session.query(sql, seesAll));
    return readColumnBatches(sql, rows);
  }

  /** Must precede any statement that may write more than the change record will be told. */
  async beforeUnrecordedWrite(): Promise<void> {
    for (const observer of this.observers) observer.beforeUnrecordedWrite?.();
    await this.fingerprints.open(this.work.lastStep);
  }

  /** Whether the ORM's lifecycle need an instance of each row that is written, and so all of its columns. */
  usesInstance(entity: Entity, action: Write): boolean {
    const { lifecycle } = this.engine;
    const write = storedAs(entity, action);
    return lifecycle.appliesTo(entity, write) && (write !== 'update' || !lifecycle.bulkStamps(entity));
  }

  protected override async join(): Promise<EntityManager> {
    const em = await joinSession(this.engine.orm, this.session, async (text) => {
      // A step that is under way would write on one side of a savepoint, and be recorded on the other.
      if (mayUseSavepoint(text)) await this.work.lastStep;
      await this.ormWatch.beforeStatement(text);
    });
    for (const subscriber of [new DrawnKeys(this), this.ormWatch, new RisingVersions(this)])
      em.getEventManager().registerSubscriber(subscriber);
    return this.work.adopt(this.ormWatch.follow(em));
  }

  protected override contextForHooks(): Context {
    return this.work.hookContext ?? this.context;
  }

  withHooks<T>(work: () => Promise<T>): Promise<T> {
    return this.work.withHooks(work);
  }

  override flush(): Promise<void> {
    return this.work.flush();
  }

  async flushAndClear(): Promise<void> {
    await this.flush();
    this.work.clear();
    this.reader.clear();
  }

  /** Runs one mutation field. Once one has failed, the later ones do not run. */
  async runField<T>(work: () => T | Promise<T>): Promise<T> {
    return this.orFail(async () => {
      const result = await work();
      await this.flushAndClear();
      for (const observer of this.observers) if (observer.afterField) await observer.afterField();
      await this.work.refreshHeld();
      return result;
    });
  }

  /** Runs a part of the operation that the application's code has asked for. */
  runStep<T>(what: string, step: () => Promise<T>, hookContext?: Context): Promise<T> {
    if (this.work.isInHook) throw new Error(`A hook runs in the middle of a write, and cannot call ${what}.`);
    const explained = async (error: unknown): Promise<never> => {
      // The transaction is spoiled, and its connection may be needed to ask what a constraint is about.
      if (this.session.failureBehind(error)) await this.session.close();
      this.failed = { error: await explainFailure(this, error) };
      throw this.failed.error;
    };
    const done = this.work.inTurn(() => this.orFail(step), hookContext).catch(explained);
    // A failed step fails the operation, whether or not the step is awaited.
    done.catch(() => {});
    return done;
  }

  /** A write that fails may be half done, so nothing follows it, even if its error is caught. */
  private async orFail<T>(work: () => Promise<T>): Promise<T> {
    this.assertSound();
    for (const observer of this.observers) observer.beforeField?.();
    try {
      const result = await work();
      this.assertSound();
      return result;
    } catch (error) {
      // The application may put a failure in its own words. Any other error only follows from the first.
      if (!this.failed || error instanceof OwnsideError || error instanceof GraphQLError) this.failed = { error };
      throw this.failed.error;
    }
  }

  private assertSound(): void {
    if (this.failed) throw this.failed.error;
  }

  protected override actAs(viewer: Viewer | null): Promise<void> {
    if (typeof viewer !== 'object')
      throw new TypeError('actAs takes a viewer, such as { sub: "1" }, or null for nobody.');
    const { engine, reader } = this;
    const change = async (): Promise<void> => {
      await this.access.checkFinalState();
      reader.policy = new Policy(viewer, engine.denyByDefault);
      reader.clear();
      this.access = new WriteAccess(reader, engine.model, this.changes.newRows);
      if (engine.rowSecurity) await this.session.changeSetup(engine.rowSecurity(viewer));
    };
    const done = this.runStep('ctx.actAs', change, { ...this.context });
    Object.assign(this.context, { viewer });
    return done;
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
    await this.runField(() => {});
    await this.access.checkFinalState();
    await this.fingerprints.settle();
    for (const observer of this.observers) await observer.check?.();
  }

  async beforeCommit(): Promise<void> {
    for (const observer of this.observers) await observer.beforeCommit?.();
  }
}
