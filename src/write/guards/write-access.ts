import { concreteTypesOf, isStored, rootOf } from '../../model/entities.js';
import { comparePaths, type InputPath, type OwnsideError, throwFaults } from '../../model/errors.js';
import { tupleKey } from '../../model/keys/ids.js';
import { type TupleSet, tuplesIn } from '../../model/keys/tuple-set.js';
import type { Column, Entity, Model, Relation, StoredMember, Tuple } from '../../model/model.js';
import type { NewRow } from '../../read/prefetch.js';
import type { Reader } from '../../read/reader.js';
import { grantingRelations, type Permission } from '../../sql/modify/permission.js';
import { undeleted } from '../../sql/modify/row-sets.js';
import { remember } from '../../util/collections.js';
import { type Effect, overlaps, reachOf } from '../changes/cascades.js';
import type { Arrival, ChangeRecord } from '../changes/change-record.js';
import { type Check, judge, judgingBatch, type Outcome } from './judge.js';
import { UnverifiedRows } from './unverified-rows.js';

/** A write that is about to be made. */
export interface Intended extends Effect {
  keys: TupleSet;
}

/** The rows of a larger check are not told apart: any write to their table counts as one to them. */
const MAX_COMPARED_KEYS = 1000;

/** Holds generated writes to the viewer's rules: on each row as it was, and as the operation leaves it. */
export class WriteAccess {
  readonly unverifiedRows: UnverifiedRows<Check>;
  private readonly reader: Reader;
  private readonly model: Model;
  private readonly passed: Check[] = [];
  /**
   * Rows that their own field left outside the rule. A later field may bring them in, by creating the row that
   * grants access. It may not change or remove them, or a forbidden grant could be used and then covered up.
   */
  private readonly deferredChecks = new Set<Check>();
  /** Something was written after a check passed. */
  private mayBeOutdated = false;
  private granting: Set<Relation> | undefined;

  constructor(reader: Reader, model: Model, changes: ChangeRecord) {
    this.reader = reader;
    this.model = model;
    this.unverifiedRows = new UnverifiedRows(changes);
  }

  /** Whether any row is waiting to be judged again. */
  get isSettled(): boolean {
    return this.deferredChecks.size === 0;
  }

  isGranting(relation: Relation): boolean {
    this.granting ??= grantingRelations(this.reader.policy, this.model.entities);
    return this.granting.has(relation);
  }

  isFree(entity: Entity, action: Check['actions'][number]): boolean {
    return concreteTypesOf(entity).every((type) => this.reader.policy.onRows(type, action) === true);
  }

  /** The members that hold these columns, and that the viewer may not write on every row. */
  guardedMembers(entity: Entity, isWritten: (column: Column) => boolean): StoredMember[] {
    const all = new Set([...entity.properties.values(), ...[...entity.members.values()].filter(isStored)]);
    return [...all].filter(
      (it) =>
        it.access?.write !== undefined &&
        it.columns.some(isWritten) &&
        this.reader.policy.onField(it, 'write') !== true,
    );
  }

  /** Sends the statement that will probably judge one row, so that its answer is there when it is wanted. */
  foresee(permission: Permission, row: Tuple | NewRow): void {
    const { entity, actions, members } = permission;
    const { policy } = this.reader;
    if (members.length > 0 || actions.some((action) => typeof policy.onRows(entity, action) !== 'boolean'))
      this.reader.foresee(judgingBatch(this.reader, permission, this.unverifiedRows.absent), row);
  }

  async checkBefore(checks: readonly Check[], writes: readonly Intended[]): Promise<void> {
    const { policy } = this.reader;
    const isRefused = ({ entity, actions, members, narrow }: Check): boolean =>
      actions.some((action) => concreteTypesOf(entity).every((type) => policy.onRows(type, action) === false)) ||
      (!narrow && members.some((member) => policy.onField(member, 'write') === false));
    this.refuse(checks.filter(isRefused));
    this.refuse((await this.judge(checks.filter(({ actions }) => !actions.includes('create')))).failing);
    this.noteWrite();
    if (!this.isSettled) await this.requireAll([...new Set(writes.flatMap((write) => this.disturbedBy(write)))]);
  }

  noteWrite(): void {
    this.mayBeOutdated ||= this.passed.length > 0;
  }

  /** A newcomer is known by its key, so it has to pass before a cascade can give it another. */
  private disturbedBy(write: Intended): Check[] {
    const touched = [...this.deferredChecks].filter(
      ({ entity, keys }) => rootOf(entity) === rootOf(write.entity) && mayShareKeys(keys, write.keys),
    );
    const rekeyed = [write, ...reachOf(write)].filter(
      ({ entity, columns }) => columns && overlaps(entity.key, columns),
    );
    return [...touched, ...rekeyed.flatMap(({ entity }) => this.unverifiedRows.waitingIn(entity))];
  }

  /** `cascaded` rows need the right to be where they are, as if the viewer had put them there. */
  async checkAfter(
    direct: readonly Check[],
    writes: readonly Effect[],
    cascaded: readonly Arrival[],
    path: InputPath,
  ): Promise<void> {
    const checks = [...direct];
    for (const arrival of cascaded) {
      const entity = arrival.relation.owner;
      if (this.isFree(entity, 'update') || this.isFree(entity, 'create')) continue;
      const check: Check = { entity, actions: ['update', 'create'], members: [], keys: arrival.keys, path };
      this.unverifiedRows.addArrival(check, arrival, true);
      if (this.unverifiedRows.has(check)) checks.push(check);
    }
    const { failing, missing } = await this.judgeInRounds(checks);
    const mayBeRekeyed = ({ entity }: Check): boolean =>
      writes
        .flatMap(reachOf)
        .some((it) => rootOf(it.entity) === rootOf(entity) && overlaps(entity.key, it.columns ?? []));
    const lost = missing.filter((check) => this.unverifiedRows.has(check) || mayBeRekeyed(check));
    for (const check of [...failing, ...lost]) this.deferredChecks.add(check);
    for (const check of checks) {
      check.keys.compact();
      this.passed.push(check);
    }
  }

  async checkFinalState(): Promise<void> {
    await this.requireAll([...this.deferredChecks]);
    if (!this.mayBeOutdated) return;
    const { failing } = await this.judge(this.passed);
    // A row that passed, and that a later field has deleted softly, is as good as gone.
    this.refuse((await this.judge(failing.map((check) => ({ ...check, narrow: undeleted })))).failing);
  }

  /** Stands in for any other failure, which might tell of rows that only a forbidden write has made visible. */
  get pendingDenial(): OwnsideError | undefined {
    const check = [...this.deferredChecks].find((it) => it.actions[0] !== 'create' || this.unverifiedRows.has(it));
    return check && this.denial(check);
  }

  private async requireAll(checks: readonly Check[]): Promise<void> {
    const { failing, missing } = await this.judgeInRounds(checks);
    this.refuse([...failing, ...missing]);
    for (const check of checks) this.deferredChecks.delete(check);
  }

  /** A newcomer that passes may be what others need to pass. */
  private async judgeInRounds(checks: readonly Check[]): Promise<Outcome> {
    const { failing, missing } = await this.judge(checks);
    const refused = new Set([...failing, ...missing]);
    const admitted = checks.filter((check) => !refused.has(check) && this.unverifiedRows.admit(check));
    if (admitted.length === 0 || failing.length === 0) return { failing, missing };
    const next = await this.judgeInRounds(failing);
    return { failing: next.failing, missing: [...missing, ...next.missing] };
  }

  private async judge(checks: readonly Check[]): Promise<Outcome> {
    return checks.length > 0 ? judge(this.reader, checks, this.unverifiedRows.absent) : { failing: [], missing: [] };
  }

  private denial({ entity, actions, members, path }: Check): OwnsideError {
    const fields = members.length > 0 ? ` with ${members.map(({ name }) => `"${name}"`).join(' and ')}` : '';
    const what =
      actions.length > 1
        ? `move the ${entity.name} rows that this change takes along`
        : `${actions[0] ?? 'update'} this ${entity.name}${fields}`;
    return this.reader.policy.denial(what, path);
  }

  private refuse(checks: readonly Check[]): void {
    const distinct = new Map<string, OwnsideError>();
    for (const check of checks.toSorted((a, b) => comparePaths(a.path, b.path))) {
      // Rows that a forbidden write took along are no further fault, and may be hidden.
      if (check.actions.length > 1 && checks.some(({ actions }) => actions.length <= 1)) continue;
      const denial = this.denial(check);
      remember(distinct, `${denial.inputPath} ${denial.message}`, () => denial);
    }
    throwFaults([...distinct.values()]);
  }
}

function mayShareKeys(waiting: TupleSet, written: TupleSet): boolean {
  if (waiting.size > MAX_COMPARED_KEYS) return true;
  const keys = new Set(waiting.tuples.map((tuple) => tupleKey(waiting.columns, tuple)));
  return written.columnBatches.some((batch) =>
    tuplesIn(batch).some((tuple) => keys.has(tupleKey(waiting.columns, tuple))),
  );
}
