import { relationsOf } from '../../model/entities.js';
import { TupleSet } from '../../model/keys/tuple-set.js';
import type { Tuple } from '../../model/model.js';
import type { NewRow } from '../../read/prefetch.js';
import { at, groupBy } from '../../util/collections.js';
import type { Arrival } from '../changes/change-record.js';
import type { Draft } from '../input/draft.js';
import type { Step } from '../store/schedule.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { type Check, kindOf } from './judge.js';
import type { Intended } from './write-access.js';

/** Drafts that need the same permission, and would be refused with the same words. */
interface Group extends Omit<Check, 'keys'> {
  drafts: Draft[];
}

/** The access checks of one flush. It leaves out the writes that are allowed on any row. */
export class DraftChecks {
  private readonly unit: UnitOfWork;
  private readonly groups: Group[];
  private readonly writes: Intended[];
  private readonly steps: readonly Step[];

  constructor(unit: UnitOfWork, steps: readonly Step[]) {
    this.unit = unit;
    this.steps = steps;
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

  private groupsOf({ entity, write, drafts: all }: Step): Group[] {
    const drafts = all.filter(({ isRestored }) => !isRestored);
    const { access, policy } = this.unit;
    const guarded = access.guardedMembers(entity, () => write !== 'delete');
    const isFree = policy.onRows(entity, write) === true;
    if (isFree && guarded.length === 0) return [];
    // A form sends back what it showed, and a value that stays as it is needs no right to be written.
    const membersOf = (draft: Draft) =>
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

  before(): Promise<void> {
    const checks = this.groups.flatMap(({ drafts, ...check }) => {
      const { isPermitted } = at(drafts, 0);
      if (isPermitted && check.members.length === 0) return [];
      const keys = new TupleSet(
        check.entity.key,
        drafts.map((draft) => draft.storedTuple(check.entity.key)),
      );
      return { ...check, keys, actions: isPermitted ? [] : check.actions };
    });
    return this.unit.access.checkBefore(checks, this.writes);
  }

  /** Sends behind the last write what `after` will ask about single rows. `keyOf` gives nothing for an unknown key. */
  foresee(keyOf: (draft: Draft) => Tuple | NewRow | undefined): void {
    const kept = this.groups.filter(({ actions }) => !actions.includes('delete'));
    for (const [group, another] of groupBy(kept, kindOf).values()) {
      const key = group && !another && group.drafts.length === 1 && keyOf(at(group.drafts, 0));
      if (key) this.unit.access.foresee(group, key);
    }
  }

  after(arrivals: readonly Arrival[]): Promise<void> {
    const { access } = this.unit;
    const checks = this.groups
      .filter(({ actions }) => !actions.includes('delete'))
      .filter(({ drafts }) => drafts.some(({ isUnread, given }) => !isUnread || given.size > 0))
      .map(({ drafts, ...rest }) => {
        const { entity } = rest;
        const check = {
          ...rest,
          keys: new TupleSet(
            entity.key,
            drafts.map((draft) => draft.tuple(entity.key)),
          ),
        };
        for (const { written, stored } of relationsOf(entity).length > 0 ? drafts : [])
          if (written) access.unverifiedRows.addRow(check, { entity, cells: written }, stored);
        return check;
      });
    const path = this.steps.flatMap(({ drafts }) => drafts).find(({ stored }) => stored)?.path ?? [];
    return access.checkAfter(checks, this.writes, arrivals, path);
  }
}
