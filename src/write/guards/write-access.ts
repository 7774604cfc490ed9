import { concreteTypesOf, familyOf, referrersOf, relationsOf, rootOf } from '../../model/entities.js';
import { comparePaths, type InputPath, type OwnsideError, throwFaults } from '../../model/errors.js';
import { tupleKey } from '../../model/keys/ids.js';
import { type TupleSet, tuplesIn } from '../../model/keys/tuple-set.js';
import type { Column, Entity, Model, Tuple } from '../../model/model.js';
import { traitsOf } from '../../model/table-traits.js';
import type { NewRow } from '../../read/prefetch.js';
import type { Reader } from '../../read/reader.js';
import { kindOf, type Permission } from '../../sql/modify/permission.js';
import type { PriorState } from '../../sql/modify/prior-state.js';
import { type RowSet, undeleted } from '../../sql/modify/row-sets.js';
import { remember } from '../../util/collections.js';
import { type Cascade, type Effect, overlaps, reachOf, updateOf } from '../changes/cascades.js';
import { type Arrival, familyRelations } from '../changes/change-record.js';
import type { NewRows } from '../changes/new-rows.js';
import { type Check, judge, judgingBatch, type Outcome, relevantPart } from './judge.js';
import { ViewerRules } from './viewer-rules.js';

/** A write that is about to be made. */
export interface Intended extends Effect {
  keys: TupleSet;
}

export type Rows = Pick<Check, 'entity' | 'keys'>;

/** The rows of a larger check are not told apart: any write to their table counts as one to them. */
const MAX_COMPARED_KEYS = 1000;

/**
 * Holds generated writes to the viewer's rules. A rule judges a row as it was, and then its new values. Each row that
 * the rule reaches counts as it was before any write that has yet to pass its own rule.
 */
export class WriteAccess extends ViewerRules {
  /** The checks of all writes so far, which the final state must pass too. */
  private readonly made: Check[] = [];
  /**
   * The checks that have yet to pass. A later field may create the row that grants access. It may not change or
   * remove the waiting rows, or a forbidden grant could be used and then covered up.
   */
  pending = new Set<Check>();
  /** Something was written after a check passed. */
  private mayBeOutdated = false;

  constructor(
    reader: Reader,
    model: Model,
    private readonly newRows: NewRows,
  ) {
    super(reader, model);
  }

  /** Gives the way back to the checks that have been made, and that are pending, now. */
  checkpoint(): () => void {
    const [madeCount, pending] = [this.made.length, [...this.pending]];
    return () => {
      this.made.length = madeCount;
      this.pending = new Set(pending);
    };
  }

  /** Whether no row is waiting to be judged again. */
  get isSettled(): boolean {
    return this.pending.size === 0;
  }

  /** The rows as they were before the pending writes, and before those of `more`. */
  priorState(more: readonly Check[] = []): PriorState {
    const unverified = new Set([...this.pending, ...more].flatMap((check) => check.unverified ?? []));
    return { unverified: [...unverified], newRows: (entity) => this.newRows.keysOf(entity) };
  }

  /** Sends the statement that will probably judge one row, so that its answer is there when it is wanted. */
  foresee(permission: Permission, row: Tuple | NewRow, checks: readonly Check[] = []): void {
    const { entity, actions, members } = permission;
    const { reader } = this;
    if (members.length === 0 && actions.every((it) => typeof reader.policy.onRows(entity, it) === 'boolean')) return;
    const prior = this.priorState(fromKindOf(permission, checks));
    // The keys of new rows are part of the statement, and are not known until the rows are written.
    if (relevantPart(reader, permission, prior)?.unverified.some(({ image }) => !image) && checks.length > 0) return;
    reader.foresee(judgingBatch(reader, permission, prior), row);
  }

  /** `targets` are the stored rows that the writes will point at. */
  async checkBefore(
    checks: readonly Check[],
    writes: readonly Intended[],
    targets: readonly Rows[] = [],
  ): Promise<void> {
    const { policy } = this.reader;
    const isRefused = ({ entity, actions, members, narrow }: Check): boolean =>
      actions.some((action) => concreteTypesOf(entity).every((type) => policy.onRows(type, action) === false)) ||
      (!narrow && members.some((member) => policy.onField(member, 'write') === false));
    this.refuse(checks.filter(isRefused));
    const ofStored = checks.filter(({ actions }) => !actions.includes('create'));
    if (ofStored.length === 0 && this.isSettled) return this.noteWrite();
    let { failing } = await this.judge([...ofStored, ...this.sightOf([...writes, ...targets])]);
    if (failing.length > 0 && !this.isSettled) {
      // An earlier field may have justified the write on which these depend.
      await this.settle([...this.pending]);
      ({ failing } = await this.judge(failing));
    }
    this.refuse(failing);
    this.noteWrite();
    if (!this.isSettled) await this.requireAll([...this.pending].filter((it) => writes.some((by) => disturbs(by, it))));
  }

  /** To see a row may be all that it takes to change it or to point at it, so a pending write must not be what shows it. */
  private sightOf(all: readonly Rows[]): Check[] {
    const narrow = (rows: RowSet): RowSet => ({ ...rows, isVisible: true });
    const guarded = this.isSettled ? [] : all.filter(({ entity }) => !this.isFree(entity, 'read'));
    return guarded.map(({ entity, keys }) => ({ entity, keys, narrow, actions: ['read'], members: [], path: [] }));
  }

  noteWrite(): void {
    this.mayBeOutdated ||= this.made.length > 0;
  }

  /** `direct` are in the order of their writes. `cascaded` rows need the right to be where they are, as if the viewer had put them there. */
  async checkAfter(
    direct: readonly Check[],
    writes: readonly Effect[],
    cascaded: readonly Arrival[],
    path: InputPath,
  ): Promise<void> {
    const checks = [...direct];
    for (const { relation, keys } of cascaded) {
      const entity = relation.owner;
      if (this.isFree(entity, 'update') || this.isFree(entity, 'create')) continue;
      const [unverified, transitions] = [{ entity, keys, isCascade: true }, { half: 'to', numbers: [0] } as const];
      checks.push({ entity, actions: ['update', 'create'], members: [], keys, path, unverified, transitions });
    }
    // All are judged in one round trip, each as if the writes before it were justified. That holds until one fails.
    const { failing, missing } = await judge(this.reader, checks, (it) => this.priorState(fromKindOf(it, checks)));
    const refused = new Set([...failing, ...missing.filter((check) => this.mayBeElsewhere(check, writes))]);
    const unproven = kindsAfter(refused, checks);
    for (const check of checks) {
      check.keys.compact();
      if (check.unverified) check.unverified.isOnlyListed = false;
      const lasting = { ...check, newParents: undefined, unverified: undefined, holds: undefined };
      this.made.push(lasting);
      if (refused.has(check) || unproven.has(kindOf(check)))
        this.pending.add({ ...lasting, unverified: check.unverified });
    }
    if (refused.size > 0 && checks.length > 1) await this.settle([...this.pending]);
  }

  /** Whether a row that is no longer under its key may grant access under another. Otherwise a trigger has removed it. */
  private mayBeElsewhere({ entity, unverified }: Check, writes: readonly Effect[]): boolean {
    if (unverified && (unverified.image ? this.reach.of(entity) : relationsOf(entity).length > 0)) return true;
    return writes
      .flatMap(reachOf)
      .some((it) => rootOf(it.entity) === rootOf(entity) && overlaps(entity.key, it.columns ?? []));
  }

  async checkFinalState(): Promise<void> {
    await this.requireAll([...this.pending]);
    if (!this.mayBeOutdated) return;
    const { failing } = await this.judge(this.made);
    // A row that passed, and that a later field has deleted softly, is as good as gone.
    this.refuse((await this.judge(failing.map((check) => ({ ...check, narrow: undeleted })))).failing);
  }

  /** Stands in for any other failure, which might tell of rows that only a forbidden write has made visible. */
  get pendingDenial(): OwnsideError | undefined {
    return this.denialBeyond(new Set());
  }

  denialBeyond(known: ReadonlySet<Check>): OwnsideError | undefined {
    const mayGrant = (it: Check): boolean => it.actions[0] !== 'create' || relationsOf(it.entity).length > 0;
    const check = [...this.pending].find((it) => !known.has(it) && mayGrant(it));
    return check && this.denial(check);
  }

  private async requireAll(checks: readonly Check[]): Promise<void> {
    if (checks.length === 0) return;
    await this.settle([...this.pending]);
    this.refuse(checks.filter((check) => this.pending.has(check)));
  }

  /** Judges pending checks in rounds, since a write that passes may be what others need to pass. */
  private async settle(checks: readonly Check[]): Promise<void> {
    const { failing, missing } = await this.judge(checks);
    const refused = new Set([...failing, ...missing]);
    for (const check of checks) if (!refused.has(check)) this.pending.delete(check);
    if (failing.length > 0 && refused.size < checks.length) await this.settle(failing);
  }

  private judge(checks: readonly Check[]): Promise<Outcome> {
    const prior = this.priorState();
    return judge(this.reader, checks, () => prior);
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
    if (checks.length === 0) return;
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

/** The columns that an update of `written` may change. A trigger or a view may change any. */
export function changedBy(entity: Entity, written: readonly Column[]): readonly Column[] {
  const isOpaque = entity.tables
    .map(traitsOf)
    .some((it) => it.isView || it.rules.update || it.skips.includes('update'));
  return isOpaque ? familyOf(entity).flatMap(({ columns }) => columns) : (updateOf(entity, written).columns ?? []);
}

/** Those of the columns by which a row is known, to ownside or to its children. */
export function identifying(entity: Entity, columns: readonly Column[]): Column[] {
  const all = [...entity.key, ...referrersOf(entity).flatMap(({ far }) => far)];
  return columns.filter((column) => all.includes(column));
}

/** The kinds of check that were judged as if a refused one had passed. */
function kindsAfter(refused: ReadonlySet<Check>, checks: readonly Check[]): Set<string> {
  if (refused.size === 0) return new Set();
  const kinds = [...new Set(checks.map(kindOf))];
  const refusedKinds = new Set([...refused].map(kindOf));
  return new Set(kinds.slice(kinds.findIndex((it) => refusedKinds.has(it)) + 1));
}

/** The checks whose kind comes no earlier than the permission's. */
function fromKindOf(permission: Permission, checks: readonly Check[]): readonly Check[] {
  if (checks.length <= 1) return checks;
  const kinds = [...new Set(checks.map(kindOf))];
  const earlier = new Set(kinds.slice(0, kinds.indexOf(kindOf(permission))));
  return checks.filter((check) => !earlier.has(kindOf(check)));
}

/** A pending row is known by its key, and its before-image names parents by theirs. It must pass before either can change. */
function disturbs(write: Intended, { entity, keys, unverified }: Check): boolean {
  if (rootOf(entity) === rootOf(write.entity) && mayShareKeys(keys, write.keys)) return true;
  const cascades = reachOf(write);
  if (cascades.some((it) => rootOf(it.entity) === rootOf(entity) && displaces(it))) return true;
  return [write, ...cascades].some(({ entity: other, columns = [] }) =>
    unverified?.image
      ? identifying(other, columns).length > 0
      : rootOf(other) === rootOf(entity) && overlaps(entity.key, columns),
  );
}

/** Whether a cascade deletes rows or changes a parent of theirs, which could cover up a forbidden write. */
function displaces({ entity, columns, relation, rule, isHidden }: Cascade): boolean {
  if (!columns || rule !== 'cascade') return !isHidden;
  return familyRelations(entity).some((it) => it !== relation && overlaps(it.near, columns));
}

function mayShareKeys(waiting: TupleSet, written: TupleSet): boolean {
  if (waiting.size > MAX_COMPARED_KEYS) return true;
  const keys = new Set(waiting.tuples.map((tuple) => tupleKey(waiting.columns, tuple)));
  return written.columnBatches.some((batch) =>
    tuplesIn(batch).some((tuple) => keys.has(tupleKey(waiting.columns, tuple))),
  );
}
