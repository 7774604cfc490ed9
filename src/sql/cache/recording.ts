import { Policy, type Verdict } from '../../model/access/policy.js';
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
export class Blank {
  readonly uses: Use[] = [];
}

export interface Question<G> {
  ask(given: G): unknown;
  /** The answer, with blanks. */
  pattern: unknown;
}

/**
 * A viewer's policy that notes all that a statement's builder asks of it and of the request. Each answer is handed
 * out as a copy, so that an operand's place in it is known. What is not read through `withOperand` stays fixed.
 */
export class Recording<G extends Given = Given> extends Policy {
  /** A bad operand made a rule's branch drop out, which no blank can stand for. */
  isSpoilt = false;
  private given: G | undefined;
  private readonly asked: { ask(given: G): unknown; answer: unknown }[] = [];
  private readonly verdictsOf = new Map<object, Map<AccessRule, Verdict>>();
  private readonly blanks = new Map<object, Map<string, Blank>>();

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
  override evaluate(rule: AccessRule, subject: object = this): Verdict {
    if (typeof rule === 'boolean') return (this.given as G).policy.evaluate(rule);
    const known = remember(this.verdictsOf, subject, () => new Map<AccessRule, Verdict>());
    return remember(known, rule, () => this.ask((policy) => policy.evaluate(rule)));
  }

  leaveBlank<T>(statement: Statement, holder: Branch, name: string, part: Part<T>): T {
    let sample: T;
    try {
      sample = part(new Statement(), holder[name]);
    } catch (error) {
      this.isSpoilt = true;
      throw error;
    }
    const [result, span] = statement.spanning(() => part(statement, holder[name]));
    const inHolder = remember(this.blanks, holder, () => new Map<string, Blank>());
    remember(inHolder, name, () => new Blank()).uses.push({ part, sample, params: statement.params, span });
    return result;
  }

  /** About how many characters the answers have. */
  get size(): number {
    return this.asked.reduce((sum, { answer }) => sum + sizeOf(answer), 0);
  }

  /** The questions outlive the request, so it lets go of that. */
  finish(): Question<G>[] {
    this.given = undefined;
    const blankAt = (holder: Branch, name: string): Blank | undefined => this.blanks.get(holder)?.get(name);
    return this.asked.map(({ ask, answer }) => ({ ask, pattern: mapData(answer, blankAt) }));
  }
}

/** Writes the part of a statement that reads `holder[name]`. Nothing else may read that operand. */
export function withOperand<T>({ policy, statement }: Scope, holder: unknown, name: string, part: Part<T>): T {
  if (policy instanceof Recording) return policy.leaveBlank(statement, holder as Branch, name, part);
  return part(statement, (holder as Branch)[name]);
}
