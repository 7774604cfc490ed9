// Finds at start-up the mistakes in the application's own filters, which would otherwise fail or deny every request.

import { Policy } from '../../model/access/policy.js';
import { isInverse, isStored, type Owner } from '../../model/entities.js';
import { type InputPath, messageOf, OwnsideError, SetupError, show } from '../../model/errors.js';
import type { Entity, Member, Viewer } from '../../model/model.js';
import { Transition } from '../../model/model.js';
import { assertKnown } from '../../model/suggest.js';
import { isRecord } from '../../util/collections.js';
import type { Subject } from './operator.js';
import { combine, FilterParser } from './parse-filter.js';
import { type Condition, NO_ROW } from './tree.js';

const CLAIM_TEXT = '<a claim>';

/** Stands for any claim but `sub`. As a list of roles, it has none. */
class Claim {
  readonly #name: string;

  constructor(name: string) {
    this.#name = name;
  }

  /** A claim may hold a whole filter, but not one that is named for an id, an address or the field that it is given to. */
  static isValueOf(claim: Claim, field: string): boolean {
    return claim.#name === field || /(^|_)(id|email)$|(Id|ID|Email)$/.test(claim.#name);
  }

  toString(): string {
    return CLAIM_TEXT;
  }

  includes(): boolean {
    return false;
  }

  some(): boolean {
    return false;
  }
}

/** A function shows its filter only to a viewer: nobody, one with no claim but `sub`, and one with every claim. */
const SAMPLE_VIEWERS: readonly Viewer[] = [
  {},
  { sub: '1' },
  new Proxy(
    {},
    { get: (_target, name) => (name === 'sub' ? '1' : typeof name === 'string' ? new Claim(name) : undefined) },
  ),
];

/** Hears of what is probably a mistake, but may work. */
type Warn = (sentence: string) => void;

export function checkFilters(entity: Entity, warn: Warn): void {
  const members = [...entity.members.values()];
  for (const holder of [entity, ...new Set([...entity.properties.values(), ...members.filter(isStored)])]) {
    const name = 'property' in holder ? `${entity.className}.${holder.property}` : entity.className;
    for (const [action, rule] of Object.entries<unknown>(holder.access ?? {}))
      if (rule !== undefined && rule !== null)
        checkRule(entity, rule, `in an access rule of ${name} (${action})`, warn, action === 'update');
  }
  for (const { target, where, name } of members.filter(isInverse))
    if (where) new FilterCheck(`in the list "${name}"`).filter(target, where);
}

export function checkRule(entity: Entity, rule: unknown, place: string, warn: Warn, isUpdate = false): void {
  if (Array.isArray(rule)) for (const entry of rule) checkRule(entity, entry, place, warn, isUpdate);
  else if (rule instanceof Transition) {
    if (!isUpdate) throw new SetupError(`There is a transition ${place}; it can only be an entry of an update rule.`);
    for (const half of ['from', 'to'] as const)
      checkRule(entity, rule[half], `${place}, in "${half}" of a transition`, warn);
  } else if (typeof rule === 'function') {
    const doubts = new Set<string>();
    for (const viewer of SAMPLE_VIEWERS) {
      const given = attempt(() => rule(viewer));
      if (given instanceof Promise) {
        given.catch(() => {});
        throw new SetupError(`There is a promise ${place}; rules must be synchronous.`);
      }
      for (const filter of [given].flat().filter(isRecord)) {
        if (filter instanceof Transition)
          throw new SetupError(`A function gives a transition ${place}; put the function in its "from" and "to".`);
        const check = new FilterCheck(place, { isStrict: entity.isStrict, doubts });
        if (!check.filter(entity, filter) && !entity.isStrict)
          doubts.add(
            `A viewer who lacks a claim may get a filter with no condition ${place}, which allows every row; return true or false, or set strict: true to deny.`,
          );
      }
    }
    for (const doubt of doubts) warn(doubt);
  } else if (isRecord(rule)) {
    if (!new FilterCheck(place).filter(entity, rule))
      throw new SetupError(`The filter ${show(rule)} ${place} has no condition; write true to allow every row.`);
  } else if (typeof rule !== 'boolean') {
    throw new SetupError(`${show(rule)} ${place} is no rule; give a boolean, a filter, a function or a list of them.`);
  }
}

function attempt(call: () => unknown): unknown {
  try {
    return call();
  } catch {
    return undefined;
  }
}

/** For the filter that a sample viewer led to, whose operands are not the real ones. */
interface Sample {
  isStrict: boolean | undefined;
  doubts: Set<string>;
}

const isMissing = (value: unknown): boolean => value === undefined || value === null;

/** What stands for a part that a sample viewer cannot show. A missing claim denies, so it is a condition too. */
const UNKNOWN = NO_ROW;

/** Parses a filter, and turns each mistake into a sentence that names its place. */
class FilterCheck extends FilterParser {
  constructor(
    private readonly place: string,
    private readonly sample?: Sample,
  ) {
    super({ policy: Policy.trusted, inRule: true });
  }

  override filter(owner: Owner, filter: unknown, path: InputPath = []): Condition | undefined {
    if (this.sample && (isMissing(filter) || filter instanceof Claim)) return UNKNOWN;
    if (!isRecord(filter))
      throw new SetupError(`Expected a filter of ${owner.name} ${this.place}, but got ${show(filter)}.`);
    // Entry by entry, so that a sample value that does not fit hides no later mistake.
    const parts = Object.entries(filter).map(([name, operand]) => {
      if (name.includes(CLAIM_TEXT)) return UNKNOWN;
      assertKnown([name], ['and', 'or', 'not', ...owner.members.keys()], `a field of ${owner.name}, ${this.place}`);
      const member: Member | undefined = owner.members.get(name);
      if (this.sample && isMissing(operand)) return UNKNOWN;
      if (member && this.isBare(member, operand)) return UNKNOWN;
      if (!member && isMissing(operand)) return this.filter(owner, operand);
      return this.naming(name, () => super.filter(owner, { [name]: operand }, path));
    });
    return combine('and', parts);
  }

  protected override comparisons(subject: Subject, operators: unknown, path: InputPath): Condition | undefined {
    if (!this.sample) return super.comparisons(subject, operators, path);
    if (operators instanceof Claim) return UNKNOWN;
    const parts = Object.entries(operators as object).map(([name, value]) => {
      if (name.includes(CLAIM_TEXT)) return UNKNOWN;
      return this.naming(path.at(-1), () => super.comparisons(subject, { [name]: value ?? {} }, path));
    });
    return combine('and', parts);
  }

  /** Whether a claim stands where a filter belongs. Any other value there is refused. */
  private isBare(member: Member, operand: unknown): boolean {
    if (isRecord(operand) && !(operand instanceof Date || operand instanceof Claim)) return false;
    const inner = member.kind === 'list' ? 'some: …' : 'target' in member ? 'id: { eq: … }' : 'eq: …';
    const mistake = `"${member.name}" has a value where a filter belongs, ${this.place}; write ${member.name}: { ${inner} }`;
    if (!(operand instanceof Claim) || Claim.isValueOf(operand, member.name)) throw new SetupError(`${mistake}.`);
    if (this.sample?.isStrict) throw new SetupError(`${mistake}, or spread a claim that holds a filter.`);
    this.sample?.doubts.add(`Unless its claim holds a filter, ${mistake}.`);
    return true;
  }

  private naming(name: unknown, parse: () => Condition | undefined): Condition | undefined {
    try {
      return parse();
    } catch (error) {
      if (error instanceof SetupError) throw error;
      if (this.sample && error instanceof OwnsideError) return UNKNOWN;
      throw new SetupError(`The condition on "${name}" is wrong, ${this.place}. ${messageOf(error)}`);
    }
  }
}
