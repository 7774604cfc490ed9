import { at, groupBy } from '../../model/collections.js';
import { isStored } from '../../model/entities.js';
import { type OwnsideError, throwFaults } from '../../model/errors.js';
import { tupleKey } from '../../model/ids.js';
import type { Column, Entity, StoredMember, Tuple } from '../../model/model.js';
import type { Write } from '../../orm/lifecycle.js';
import type { Reader } from '../../read/reader.js';
import { selectPermitted } from '../../sql/select-rows.js';
import type { Draft } from '../input/draft.js';
import type { Step } from '../store/schedule.js';
import { Newcomers } from './newcomers.js';

interface Check {
  draft: Draft;
  write: Write;
  /** The members that it writes and that have a rule of their own. */
  members: StoredMember[];
  key: Tuple;
}

interface Outcome {
  failing: Check[];
  missing: Check[];
}

export function guardedMembers(entity: Entity, isWritten: (column: Column) => boolean): StoredMember[] {
  const all = new Set([...entity.properties.values(), ...[...entity.members.values()].filter(isStored)]);
  return [...all].filter((member) => member.access?.write !== undefined && member.columns.some(isWritten));
}

/** Holds generated writes to the viewer's rules: on each row as it was, and as the operation leaves it. */
export class WriteAccess {
  private readonly reader: Reader;
  private readonly written: Check[] = [];
  /**
   * Rows that their own field left outside the rule. A later field may bring them in, by creating the row that
   * grants access. It may not change or remove them, or a forbidden grant could be used and then covered up.
   */
  private readonly onProbation = new Map<string, Check>();
  readonly newcomers = new Newcomers();
  private fieldCount = 0;

  constructor(reader: Reader) {
    this.reader = reader;
  }

  async checkBefore(steps: readonly Step[]): Promise<void> {
    const { policy } = this.reader;
    const checks = this.checksOf(steps, (draft) => draft.storedTuple(draft.entity.key));
    const isRefused = ({ draft, write, members }: Check): boolean =>
      policy.onRows(draft.entity, write) === false ||
      members.some((member) => policy.onField(member, 'write') === false);
    this.refuse(checks.filter(isRefused));
    this.refuse((await this.judge(checks.filter(({ write }) => write !== 'create'))).failing);
    if (this.onProbation.size === 0) return;
    const revisited = steps.flatMap(({ drafts }) =>
      drafts.map((draft) => this.onProbation.get(identify(draft.entity, draft.storedTuple(draft.entity.key)))),
    );
    await this.requireAll(revisited.filter((check) => check !== undefined));
  }

  async checkAfter(steps: readonly Step[]): Promise<void> {
    const checks = this.checksOf(steps, (draft) => draft.tuple(draft.entity.key)).filter(
      ({ write }) => write !== 'delete',
    );
    for (const { entity, stored, written } of steps.flatMap(({ drafts }) => drafts))
      if (!stored && written) this.newcomers.noteCreated(entity, written);
    for (const { draft } of checks) this.newcomers.add(draft);
    for (const check of (await this.judgeInRounds(checks)).failing)
      this.onProbation.set(identify(check.draft.entity, check.key), check);
    for (const check of checks) this.written.push(check);
    this.fieldCount++;
  }

  async checkFinalState(): Promise<void> {
    if (this.fieldCount <= 1 && this.onProbation.size === 0) return;
    await this.requireAll([...this.onProbation.values()]);
    this.refuse((await this.judge(this.written)).failing);
  }

  /** Stands in for any other failure, which might tell of rows that only a forbidden write has made visible. */
  get pendingDenial(): OwnsideError | undefined {
    const check = [...this.onProbation.values()].find(({ draft }) => draft.stored || this.newcomers.has(draft));
    return check && this.denial(check);
  }

  private async requireAll(checks: readonly Check[]): Promise<void> {
    const { failing, missing } = await this.judgeInRounds(checks);
    this.refuse([...failing, ...missing]);
    for (const check of checks) this.onProbation.delete(identify(check.draft.entity, check.key));
  }

  /** Leaves out the writes that are allowed on any row. */
  private checksOf(steps: readonly Step[], keyOf: (draft: Draft) => Tuple): Check[] {
    const { policy } = this.reader;
    return steps.flatMap(({ entity, write, drafts }) => {
      const guarded = guardedMembers(entity, () => write !== 'delete').filter(
        (it) => policy.onField(it, 'write') !== true,
      );
      const isFree = policy.onRows(entity, write) === true;
      if (isFree && guarded.length === 0) return [];
      return drafts
        .map((draft) => {
          const members = guarded.filter((member) => member.columns.some((column) => draft.given.has(column)));
          return { draft, write, members, key: keyOf(draft) };
        })
        .filter(({ members }) => !isFree || members.length > 0);
    });
  }

  /** A newcomer that passes may be what others need to pass. */
  private async judgeInRounds(checks: readonly Check[]): Promise<Outcome> {
    const { failing, missing } = await this.judge(checks);
    const refused = new Set([...failing, ...missing]);
    const admitted = checks.filter((check) => !refused.has(check) && this.newcomers.admit(check.draft));
    return { missing, failing: admitted.length > 0 ? (await this.judgeInRounds(failing)).failing : failing };
  }

  private async judge(checks: readonly Check[]): Promise<Outcome> {
    const outcome: Outcome = { failing: [], missing: [] };
    const groups = groupBy(checks, ({ draft, write, members }) =>
      [draft.entity.name, write, ...members.map((it) => it.name)].join(),
    );
    for (const group of groups.values()) {
      const { draft, write, members } = at(group, 0);
      const batch = selectPermitted(this.reader.policy, draft.entity, write, members, this.newcomers.keysByRelation);
      const answers = await this.reader.load(
        batch,
        group.map(({ key }) => key),
      );
      for (const [index, check] of group.entries()) {
        const [row] = at(answers, index);
        if (row?.[1] !== 't') outcome[row ? 'failing' : 'missing'].push(check);
      }
    }
    return outcome;
  }

  private denial({ draft, write, members }: Check): OwnsideError {
    const fields = members.length > 0 ? ` with ${members.map(({ name }) => `"${name}"`).join(' and ')}` : '';
    return this.reader.policy.denial(`${write} this ${draft.entity.name}${fields}`, draft.path);
  }

  private refuse(checks: readonly Check[]): void {
    const denials = checks.map((check) => this.denial(check));
    throwFaults([...new Map(denials.map((it) => [`${it.inputPath} ${it.message}`, it])).values()]);
  }
}

function identify(entity: Entity, key: Tuple): string {
  return entity.name + tupleKey(entity.key, key);
}
