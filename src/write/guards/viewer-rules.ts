import type { Policy, RowPredicate } from '../../model/access/policy.js';
import { concreteTypesOf, isStored, relationsOf } from '../../model/entities.js';
import type { Action, Column, Entity, Model, Relation, StoredMember } from '../../model/model.js';
import type { Reader } from '../../read/reader.js';
import { isFormula, RuleReach } from '../../sql/modify/rule-reach.js';

/** What the viewer's access rules say of writes, before any row is read. */
export class ViewerRules {
  private allRules: RuleReach | undefined;

  constructor(
    protected readonly reader: Reader,
    private readonly model: Model,
  ) {}

  /** Whether a row that joins a list of this relation may grant access. */
  isGranting(relation: Relation): boolean {
    return this.reach.inverses.has(relation);
  }

  /** Those of the columns that some rule reads of a row that it reaches, and that so need a before-image. */
  reachedAmong(entity: Entity, columns: readonly Column[]): Column[] {
    return columns.filter((it) => !isFormula(it) && !it.isWriteOnly && this.reach.of(entity)?.columns.has(it));
  }

  protected get reach(): RuleReach {
    this.allRules ??= reachOfAllRules(this.reader.policy, this.model);
    return this.allRules;
  }

  isFree(entity: Entity, action: Action): boolean {
    return concreteTypesOf(entity).every((type) => this.reader.policy.onRows(type, action) === true);
  }

  /** Whether each row's update must be matched with the transitions that the row could start. */
  hasTransitions(entity: Entity): boolean {
    return concreteTypesOf(entity).some((type) => this.reader.policy.transitionsOf(type).length > 1);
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
}

function reachOfAllRules(policy: Policy, { entities }: Model): RuleReach {
  const reach = new RuleReach(policy);
  const add = (entity: Entity, evaluate: () => RowPredicate[]): void => {
    try {
      for (const predicate of evaluate()) reach.add(entity, predicate);
    } catch {
      // A rule that fails for this viewer grants nothing, and must fail only the requests that ask it.
    }
  };
  for (const entity of entities) {
    for (const action of ['read', 'create', 'update', 'delete'] as const)
      add(entity, () => [policy.onRows(entity, action)]);
    add(entity, () => policy.transitionsOf(entity).flatMap(({ to }, number) => (number > 0 ? [to] : [])));
    for (const member of [...entity.properties.values(), ...relationsOf(entity)].filter(({ access }) => access))
      for (const action of ['read', 'write'] as const) add(entity, () => [policy.onField(member, action)]);
  }
  return reach;
}
