import { isRecord, remember } from '../../util/collections.js';
import { concreteTypesOf } from '../entities.js';
import { type InputPath, inApplication, OwnsideError } from '../errors.js';
import type { AccessRule, Action, Entity, Filter, StoredMember, UpdateRule, Viewer } from '../model.js';
import { Transition } from '../model.js';

/** What an access rule comes to for one viewer: every row, none, or those that match any of some filters. */
export type RowPredicate = readonly Filter[] | boolean;

/** What a transition comes to for one viewer. */
export interface TransitionPredicates {
  from: RowPredicate;
  to: RowPredicate;
}

/** Matches every row, but is not the plain `true` that would leave a write unjudged. */
const EVERY_ROW: Filter = { not: { or: [] } };

const ANONYMOUS: Viewer = Object.freeze({});

/** One viewer's access, with each rule evaluated once. */
export class Policy {
  /** For the application's own code, to which no rule applies. */
  static readonly trusted = new Policy(null, false);

  private transitions: Map<UpdateRule, TransitionPredicates[]> | undefined;
  private predicates: Map<UpdateRule, RowPredicate> | undefined;

  constructor(
    readonly viewer: Viewer | null,
    readonly denyByDefault: boolean,
  ) {}

  onRows(entity: Entity, action: Action): RowPredicate {
    return this.evaluate(entity.access[action] ?? !this.denyByDefault, entity);
  }

  /** The update rule as transitions. The first is made of the entries that are none, and has the same two halves. */
  transitionsOf(entity: Entity): readonly TransitionPredicates[] {
    const rule = entity.access.update;
    const whole = this.onRows(entity, 'update');
    if (typeof whole === 'boolean' || !hasTransition(rule)) return [{ from: whole, to: whole }];
    this.transitions ??= new Map();
    return remember(this.transitions, rule, () => transitionsIn(rule, this.viewer ?? ANONYMOUS));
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
  assertSearchable(member: StoredMember, inputPath?: InputPath, use = 'filter, order or aggregate on'): void {
    if (this.onField(member, 'read') === true) return;
    throw this.denial(`${use} "${member.name}"`, inputPath);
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
  evaluate(rule: UpdateRule, _subject?: object): RowPredicate {
    if (this === Policy.trusted) return true;
    if (typeof rule === 'boolean') return rule;
    this.predicates ??= new Map();
    return remember(this.predicates, rule, () => predicateOf(rule, this.viewer ?? ANONYMOUS));
  }
}

/** A transition counts with its `from`, which judges a row as it is. */
export function predicateOf(rule: UpdateRule, viewer: Viewer): RowPredicate {
  const entries = entriesOf(rule, viewer).flatMap((entry): readonly unknown[] => {
    if (!(entry instanceof Transition)) return [entry];
    return predicateOf(entry.to, viewer) ? filtersOf(predicateOf(entry.from, viewer)) : [];
  });
  return anyEntry(entries);
}

export function transitionsIn(rule: UpdateRule, viewer: Viewer): TransitionPredicates[] {
  const entries = entriesOf(rule, viewer);
  const plain = anyEntry(entries.filter((entry) => !(entry instanceof Transition)));
  const halves = entries
    .filter((entry) => entry instanceof Transition)
    .map(({ from, to }) => ({ from: predicateOf(from, viewer), to: predicateOf(to, viewer) }));
  return [{ from: plain, to: plain }, ...halves.filter(({ from, to }) => from && to)];
}

function hasTransition(rule: unknown): rule is UpdateRule {
  return Array.isArray(rule) ? rule.some(hasTransition) : rule instanceof Transition;
}

export function filtersOf(predicate: RowPredicate): readonly Filter[] {
  return predicate === true ? [EVERY_ROW] : predicate || [];
}

function anyEntry(entries: readonly unknown[]): RowPredicate {
  const filters = entries.filter(isRecord);
  return entries.includes(true) || (filters.length > 0 && filters);
}

function entriesOf(rule: UpdateRule, viewer: Viewer): unknown[] {
  if (Array.isArray(rule)) return rule.flatMap((entry) => entriesOf(entry, viewer));
  if (typeof rule !== 'function') return [rule];
  const entries = [fromClaims(rule as (viewer: Viewer) => unknown, viewer)].flat();
  if (entries.some((entry) => entry instanceof Promise))
    throw new Error('An access rule returned a promise; rules must be synchronous.');
  if (entries.some(hasTransition)) throw new Error('An access rule returned a transition; put the function inside it.');
  return entries.filter((entry) => !lacksOperand(entry));
}

/** What a function of the application's makes of a viewer; undefined if it reaches into a missing claim, as `viewer.org.id` may. */
export function fromClaims(call: ((viewer: Viewer) => unknown) | undefined, viewer: Viewer | null): unknown {
  try {
    return call?.(viewer ?? ANONYMOUS);
  } catch (error) {
    if (error instanceof TypeError) return undefined;
    throw inApplication(error);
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
