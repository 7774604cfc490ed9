import { Policy, type RowPredicate } from '../../model/access/policy.js';
import type { AccessRule, Cell, Entity, Filter } from '../../model/model.js';
import { remember } from '../../util/collections.js';
import { type Branch, isSameData, mapData, sizeOf } from '../../util/plain-data.js';
import type { Operand } from '../filter/operator.js';

/** What a statement's text or values may depend on, besides the model. */
export interface Given {
  readonly policy: Policy;
}

type Parse<T extends Operand | undefined> = (value: unknown) => T;

/** Each statement's parameters as a template has them, and as they are for this request. */
export type Filled = Map<readonly Cell[], Cell[]>;

/** An operand that another request may replace with one that comes to the same SQL. */
export class ParameterSlot {
  readonly uses: { parse: Parse<Operand | undefined>; sample: Operand | undefined }[] = [];

  /** False if the value needs other SQL. */
  fill(value: unknown, filled: Filled): boolean {
    for (const { parse, sample } of this.uses) {
      let operand: Operand | undefined;
      try {
        operand = parse(value);
      } catch {
        // Compiling the statement anew reports the fault where it belongs.
        return false;
      }
      if (operand?.cells.length !== sample?.cells.length || !isSameData(operand?.shape, sample?.shape)) return false;
      for (const { params, start } of sample?.places ?? []) {
        const cells = remember(filled, params, () => [...params]);
        for (const [index, cell] of operand?.cells.entries() ?? []) cells[start + index] = cell;
      }
    }
    return true;
  }
}

export interface Question<G> {
  ask(given: G): unknown;
  /** The answer, with slots. */
  pattern: unknown;
}

/**
 * A viewer's policy that notes all that a statement's builder asks of it and of the request. Each answer is handed
 * out as a copy, so that an operand's place in it is known. What is not read through `readOperand` stays fixed.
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

  leaveSlot<T extends Operand | undefined>(holder: Branch, name: string, parse: Parse<T>): T {
    let sample: T;
    try {
      sample = parse(holder[name]);
    } catch (error) {
      this.isSpoilt = true;
      throw error;
    }
    if (sample) sample.places = [];
    const inHolder = remember(this.slots, holder, () => new Map<string, ParameterSlot>());
    remember(inHolder, name, () => new ParameterSlot()).uses.push({ parse, sample });
    return sample;
  }

  /** About how many characters the answers have. */
  get size(): number {
    return this.asked.reduce((sum, { answer }) => sum + sizeOf(answer), 0);
  }

  /** The questions outlive the request, so the recording lets go of the request here. */
  finish(): Question<G>[] {
    this.given = undefined;
    const slotAt = (holder: Branch, name: string): ParameterSlot | undefined => this.slots.get(holder)?.get(name);
    return this.asked.map(({ ask, answer }) => ({ ask, pattern: mapData(answer, slotAt) }));
  }
}

/** Parses `holder[name]`. Nothing else may read that operand, or a cached statement would keep an earlier request's. */
export function readOperand<T extends Operand | undefined>(
  policy: Policy,
  holder: object,
  name: string,
  parse: Parse<T>,
): T {
  if (policy instanceof Recording) return policy.leaveSlot(holder as Branch, name, parse);
  return parse((holder as Branch)[name]);
}
