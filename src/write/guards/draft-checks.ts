import { relationsOf } from '../../model/entities.js';
import { TupleSet } from '../../model/keys/tuple-set.js';
import type { Cell, Column, Relation, Tuple } from '../../model/model.js';
import type { NewRow } from '../../read/prefetch.js';
import { kindOf } from '../../sql/modify/permission.js';
import { imageRows, type Unverified } from '../../sql/modify/prior-state.js';
import { at, groupBy, sameSet } from '../../util/collections.js';
import { overlaps } from '../changes/cascades.js';
import type { Arrival } from '../changes/change-record.js';
import { keysOfDrafts, type RowDraft } from '../input/draft.js';
import type { FlushStep } from '../store/schedule.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { type Check, judgingBatch } from './judge.js';
import { changedBy, type Intended, identifying, type Rows } from './write-access.js';

/** Drafts that need the same permission, and would be refused with the same words. */
interface Group extends Pick<Check, 'entity' | 'actions' | 'members' | 'path' | 'transitions'> {
  drafts: RowDraft[];
}

/** The access checks of one flush. It leaves out the writes that are allowed on any row. */
export class DraftChecks {
  private groups: Group[];
  private readonly writes: Intended[];

  constructor(
    private readonly unit: UnitOfWork,
    private readonly steps: readonly FlushStep[],
  ) {
    this.groups = steps.flatMap((step) => this.groupsOf(step));
    this.writes = steps
      .filter(({ write }) => write !== 'create')
      .map(({ entity, write, drafts }) => ({
        entity,
        columns:
          write === 'delete'
            ? undefined
            : entity.columns.filter((it) => it.isGenerated || drafts.some((draft) => draft.alters(it))),
        keys: new TupleSet(entity.key, unit.access.isSettled ? [] : drafts.map((it) => it.storedTuple(entity.key))),
      }));
  }

  private groupsOf({ entity, write, drafts: all }: FlushStep): Group[] {
    const drafts = all.filter(({ isRestored }) => !isRestored);
    const { access, policy } = this.unit;
    const guarded = drafts[0]?.isUnread ? [] : access.guardedMembers(entity, () => write !== 'delete');
    const isFree = policy.onRows(entity, write) === true;
    if (isFree && guarded.length === 0) return [];
    // A form sends back what it showed, and a value that stays as it is needs no right to be written.
    const membersOf = (draft: RowDraft) =>
      guarded.filter(({ columns }) => columns.some((column) => draft.given.has(column) && draft.alters(column)));
    const alike = groupBy(drafts, (draft) =>
      [draft.path.join('.'), draft.isPermitted, ...membersOf(draft).map(({ name }) => name)].join(),
    );
    return [...alike.values()].flatMap((group) => {
      const members = membersOf(at(group, 0));
      return isFree && members.length === 0
        ? []
        : { entity, actions: [write], members, path: at(group, 0).path, drafts: group };
    });
  }

  async before(): Promise<void> {
    const checks = this.groups.flatMap(({ entity, actions, members, path, drafts }) => {
      const { isPermitted } = at(drafts, 0);
      if (isPermitted && members.length === 0) return [];
      return {
        entity,
        members,
        path,
        keys: keysOfDrafts(entity, drafts, 'storedTuple'),
        actions: isPermitted ? [] : actions,
      };
    });
    const { access } = this.unit;
    await access.checkBefore(checks, this.writes, access.isSettled ? [] : this.targets());
    if (!this.groups.some(({ entity }) => access.hasTransitions(entity))) return;
    this.groups = (await Promise.all(this.groups.map((group) => this.byTransitions(group)))).flat();
  }

  private targets(): Rows[] {
    const attached = this.steps.flatMap(({ drafts }) => drafts).flatMap(({ attached }) => [...attached.values()]);
    const parents = attached
      .map(({ parent }) => parent)
      .filter(({ stored, entity }) => stored && entity.key.length > 0);
    return [...groupBy(parents, ({ entity }) => entity)].map(([entity, some]) => ({
      entity,
      keys: keysOfDrafts(entity, some, 'storedTuple'),
    }));
  }

  /** Splits an update's rows by the transitions whose `from` they pass, since only those may judge them afterwards. */
  private async byTransitions(group: Group): Promise<Group[]> {
    const { entity, actions, drafts } = group;
    const { access, policy, reader } = this.unit;
    if (!actions.includes('update') || !access.hasTransitions(entity)) return [group];
    const keys = drafts.map((draft) => draft.storedTuple(entity.key));
    const answers = await Promise.all(
      policy.transitionsOf(entity).map((_, number) => {
        const transitions = { half: 'from', numbers: [number] } as const;
        return reader.load(
          judgingBatch(reader, { entity, actions, members: [], transitions }, access.priorState()),
          keys,
        );
      }),
    );
    const rows = drafts.map((draft, index) => ({
      draft,
      numbers: [...answers.keys()].filter((number) => answers[number]?.[index]?.[0]?.[1] === 't'),
    }));
    return [...groupBy(rows, ({ numbers }) => numbers.join()).values()].map((alike) => ({
      ...group,
      transitions: { half: 'to', numbers: at(alike, 0).numbers },
      drafts: alike.map(({ draft }) => draft),
    }));
  }

  /** Sends behind the last write what `after` will ask about single rows. `keyOf` gives nothing for an unknown key. */
  foresee(keyOf: (draft: RowDraft) => Tuple | NewRow | undefined): void {
    const groups = this.judgedAfter().filter((group) => !isJudgedByWrite(group));
    const checks = groups.map((group) => this.checkAfter(group));
    for (const [check, another] of groupBy(checks, kindOf).values()) {
      const drafts = check && !another ? at(groups, checks.indexOf(check)).drafts : [];
      const key = drafts.length === 1 && keyOf(at(drafts, 0));
      if (check && key) this.unit.access.foresee(check, key, checks);
    }
  }

  after(arrivals: readonly Arrival[]): Promise<void> {
    const path = this.steps.flatMap(({ drafts }) => drafts).find(({ stored }) => stored)?.path ?? [];
    const checks = this.judgedAfter().map((group) => this.checkAfter(group));
    return this.unit.access.checkAfter(checks, this.writes, arrivals, path);
  }

  private judgedAfter(): Group[] {
    return this.groups.filter(
      ({ actions, drafts }) =>
        !actions.includes('delete') && drafts.some(({ isUnread, given }) => !isUnread || given.size > 0),
    );
  }

  private checkAfter(group: Group): Check {
    const { entity, actions, members, path, transitions } = group;
    const keys = keysOfDrafts(entity, group.drafts, 'tuple');
    const holds = isJudgedByWrite(group) ? at(group.drafts, 0).isVerified : undefined;
    if (holds) return { entity, actions, members, path, transitions, keys, holds };
    const [newParents, unverified] = [this.newParentsOf(group), this.unverifiedIn(group, keys)];
    return { entity, actions, members, path, transitions, keys, newParents, unverified, holds };
  }

  private newParentsOf({ entity, drafts }: Group): Relation[] {
    return relationsOf(entity).filter(({ target, near, far, when }) => {
      const keys = this.unit.changes.newRows.keysOf(target);
      if (!keys || when || !sameSet(far, target.key)) return false;
      const pointer = target.key.map((column) => at(near, far.indexOf(column)));
      return drafts.every((draft) => keys.holdsLately(draft.tuple(pointer)));
    });
  }

  private unverifiedIn({ entity, drafts }: Group, keys: TupleSet): Unverified | undefined {
    const { stored, written: isWritten, isUnread, isVerified } = at(drafts, 0);
    if (!stored) return { entity, keys, isOnlyListed: this.steps.length === 1 && drafts.length === 1 };
    // An unread row's before-image comes back with its write, and its statement will probably verify it.
    if (isVerified || (isUnread && !isWritten)) return undefined;
    const written = [...new Set(drafts.flatMap(({ values }) => [...values.keys()]))];
    const known = changedBy(entity, written).filter((column) => drafts.every((draft) => draft.stored?.has(column)));
    const columns = isUnread ? known : this.unit.access.reachedAmong(entity, known);
    if (columns.length === 0) return undefined;
    const rows = imageRows(
      entity,
      drafts.map((draft) => [draft.tuple(entity.key), columns.map((column) => this.priorCell(draft, column))]),
    );
    return { entity, keys, image: { columns, rows, renamed: identifying(entity, columns) } };
  }

  /** A row that left its parent names that parent by a value which the same input may have given to another row. */
  private priorCell(draft: RowDraft, column: Column): Cell {
    const mayBeTaken = relationsOf(draft.entity).some(
      ({ near, far }) =>
        near.includes(column) &&
        draft.values.has(column) &&
        this.writes.some(({ columns = [] }) => overlaps(far, columns)),
    );
    return mayBeTaken ? null : (draft.stored?.get(column) ?? null);
  }
}

function isJudgedByWrite({ drafts, members }: Group): boolean {
  return members.length === 0 && drafts.every((draft) => draft.isJudgedByWrite);
}
