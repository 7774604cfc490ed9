import { isRecord, remember } from '../../util/collections.js';
import { concreteTypesOf } from '../entities.js';
import { type InputPath, OwnsideError } from '../errors.js';
import type { AccessRule, Action, Entity, Filter, StoredMember, Viewer } from '../model.js';

/** What an access rule comes to for one viewer: every row, none, or those that match any of some filters. */
export type RowPredicate = readonly Filter[] | boolean;

const ANONYMOUS: Viewer = Object.freeze({});

/** One viewer's access, with each rule evaluated once. */
export class Policy {
  /** For the application's own code, to which no rule applies. */
  static readonly trusted = new Policy(null, false);

  readonly viewer: Viewer | null;
  readonly denyByDefault: boolean;
  private predicates: Map<AccessRule, RowPredicate> | undefined;

  constructor(viewer: Viewer | null, denyByDefault: boolean) {
    this.viewer = viewer;
    this.denyByDefault = denyByDefault;
  }

  onRows(entity: Entity, action: Action): RowPredicate {
    return this.evaluate(entity.access[action] ?? !this.denyByDefault, entity);
  }

  onField(member: StoredMember, action: 'read' | 'write'): RowPredicate {
    return this.evaluate(member.access?.[action] ?? true, member);
  }

  /** Judges a subject that has no rows, such as a function. A rule that gives a filter allows nothing there. */
  allows(rule: AccessRule): boolean {
    return this.evaluate(rule) === true;
  }

  /** The ORM's default filters, which may read the clock. */
  filtersOf({ filters }: Entity): Filter[] {
    return filters.map((filter) => filter());
  }

  /** Whether every row of the entity is visible, so that a join can be eliminated and the foreign key read alone. */
  seesAll(entity: Entity): boolean {
    return this.ask((policy) =>
      concreteTypesOf(entity).every((type) => !hidesRows(type) && policy.onRows(type, 'read') === true),
    );
  }

  /** A filter, an order or an aggregate would reveal the values of a field that is hidden on any row. */
  assertSearchable(member: StoredMember, inputPath?: InputPath): void {
    if (this.onField(member, 'read') === true) return;
    throw this.denial(`filter, order or aggregate on "${member.name}"`, inputPath);
  }

  denial(what: string, inputPath?: InputPath): OwnsideError {
    return this.viewer === null && this.denyByDefault
      ? new OwnsideError('UNAUTHENTICATED', `Sign in to ${what}.`, { inputPath })
      : new OwnsideError('FORBIDDEN', `You may not ${what}.`, { inputPath });
  }

  /** For a question whose answer tells less than the predicates that it looks at. */
  ask<T>(question: (policy: Policy) => T): T {
    return question(this);
  }

  /** `subject` is the entity or the member that has the rule. */
  evaluate(rule: AccessRule, _subject?: object): RowPredicate {
    if (this === Policy.trusted) return true;
    if (typeof rule === 'boolean') return rule;
    this.predicates ??= new Map();
    return remember(this.predicates, rule, () => predicateOf(rule, this.viewer ?? ANONYMOUS));
  }
}

export function predicateOf(rule: AccessRule, viewer: Viewer): RowPredicate {
  const entries = entriesOf(rule, viewer);
  const filters = entries.filter(isRecord);
  return entries.includes(true) || (filters.length > 0 && filters);
}

function entriesOf(rule: AccessRule, viewer: Viewer): unknown[] {
  if (Array.isArray(rule)) return rule.flatMap((entry) => entriesOf(entry, viewer));
  if (typeof rule !== 'function') return [rule];
  const entries = [fromClaims(rule, viewer)].flat();
  if (entries.some((entry) => entry instanceof Promise))
    throw new Error('An access rule returned a promise; rules must be synchronous.');
  return entries.filter((entry) => !lacksOperand(entry));
}

/** What a function of the application's makes of a viewer; undefined if it reaches into a missing claim, as `viewer.org.id` may. */
export function fromClaims(call: ((viewer: Viewer) => unknown) | undefined, viewer: Viewer | null): unknown {
  try {
    return call?.(viewer ?? ANONYMOUS);
  } catch (error) {
    if (error instanceof TypeError) return undefined;
    throw error;
  }
}

function lacksOperand(value: unknown): boolean {
  if (value === undefined || value === null) return true;
  return typeof value === 'object' && Object.values(value).some(lacksOperand);
}

/** Whether something other than an access rule may leave a row out. */
function hidesRows(type: Entity): boolean {
  return type.rowSecurity || type.filters.length > 0 || canBeDeletedSoftly(type);
}

export function canBeDeletedSoftly({ softDelete, hiddenWith }: Entity): boolean {
  return softDelete !== undefined || hiddenWith !== undefined;
}

/** Whether some viewer may not see some row. */
export function canBeHidden(entity: Entity, denyByDefault: boolean): boolean {
  return concreteTypesOf(entity).some((type) => hidesRows(type) || (type.access.read ?? !denyByDefault) !== true);
}

export function isGuarded(member: StoredMember): boolean {
  return (member.access?.read ?? true) !== true;
}
