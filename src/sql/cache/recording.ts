import { Policy, type RowPredicate } from '../../model/access/policy.js';
import type { AccessRule, Cell, Entity, Filter } from '../../model/model.js';
import { remember } from '../../util/collections.js';
import { type Branch, mapData, sizeOf } from '../../util/plain-data.js';
import { type Scope, type Span, Statement } from '../statement.js';

/** What a statement's text or values may depend on, besides the model. */
export interface Given {
  readonly policy: Policy;
}

/** Writes the part of a statement that reads one operand. */
type Part<T> = (statement: Statement, operand: unknown) => T;

interface Use {
  part: Part<unknown>;
  /** What the part gives in a statement of its own. */
  sample: unknown;
  params: readonly Cell[];
  span: Span;
}

/** An operand that another request may replace, as long as each part that reads it gives the same SQL. */
export class ParameterSlot {
  readonly uses: Use[] = [];
}

export interface Question<G> {
  ask(given: G): unknown;
  /** The answer, with slots. */
  pattern: unknown;
}

/**
 * A viewer's policy that notes all that a statement's builder asks of it and of the request. Each answer is handed
 * out as a copy, so that an operand's place in it is known. What is not read through `withOperand` stays fixed.
 */
export class Recording<G extends Given = Given> extends Policy {
  /** A bad operand made a rule's branch drop out, which no slot can stand for. */
  isSpoilt = false;
  private given: G | undefined;
  private readonly asked: { ask(given: G): unknown; answer: unknown }[] = [];
  private readonly predicatesOf = new Map<object, Map<AccessRule, RowPredicate>>();
  private readonly slots = new Map<object, Map<string, ParameterSlot>>();

  constructor(given: G) {
    super(given.policy.viewer, given.policy.denyByDefault);
    this.given = given;
  }

  read<T>(ask: (given: G) => T): T {
    const answer = mapData(ask(this.given as G));
    this.asked.push({ ask, answer });
    return answer as T;
  }

  override ask<T>(question: (policy: Policy) => T): T {
    return this.read(({ policy }) => question(policy));
  }

  override filtersOf(entity: Entity): Filter[] {
    return entity.filters.length > 0 ? this.ask((policy) => policy.filtersOf(entity)) : [];
  }

  /** One rule may serve several entities, in which its operands have other types. */
  override evaluate(rule: AccessRule, subject: object = this): RowPredicate {
    if (typeof rule === 'boolean') return (this.given as G).policy.evaluate(rule);
    const known = remember(this.predicatesOf, subject, () => new Map<AccessRule, RowPredicate>());
    return remember(known, rule, () => this.ask((policy) => policy.evaluate(rule)));
  }

  leaveSlot<T>(statement: Statement, holder: Branch, name: string, part: Part<T>): T {
    let sample: T;
    try {
      sample = part(new Statement(), holder[name]);
    } catch (error) {
      this.isSpoilt = true;
      throw error;
    }
    const [result, span] = statement.spanning(() => part(statement, holder[name]));
    const inHolder = remember(this.slots, holder, () => new Map<string, ParameterSlot>());
    remember(inHolder, name, () => new ParameterSlot()).uses.push({ part, sample, params: statement.params, span });
    return result;
  }

  /** About how many characters the answers have. */
  get size(): number {
    return this.asked.reduce((sum, { answer }) => sum + sizeOf(answer), 0);
  }

  /** The questions outlive the request, so it lets go of that. */
  finish(): Question<G>[] {
    this.given = undefined;
    const slotAt = (holder: Branch, name: string): ParameterSlot | undefined => this.slots.get(holder)?.get(name);
    return this.asked.map(({ ask, answer }) => ({ ask, pattern: mapData(answer, slotAt) }));
  }
}

/** Writes the part of a statement that reads `holder[name]`. Nothing else may read that operand. */
export function withOperand<T>({ policy, statement }: Scope, holder: unknown, name: string, part: Part<T>): T {
  if (policy instanceof Recording) return policy.leaveSlot(statement, holder as Branch, name, part);
  return part(statement, (holder as Branch)[name]);
}
