// Finds at start-up the mistakes in the application's own filters, which would otherwise fail or deny every request.

import { Policy } from '../../model/access/policy.js';
import { isInverse, isStored, type Owner } from '../../model/entities.js';
import { messageOf, OwnsideError, SetupError, show } from '../../model/errors.js';
import type { Entity, Member, Viewer } from '../../model/model.js';
import { assertKnown } from '../../model/suggest.js';
import { isRecord } from '../../util/collections.js';
import { Statement } from '../statement.js';
import { compileFilter } from './compile-filter.js';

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

/** A function shows its filter only to a viewer: one with no other claim, and one with every claim. */
const SAMPLE_VIEWERS: readonly Viewer[] = [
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
        checkRule(entity, rule, `in an access rule of ${name} (${action})`, warn);
  }
  for (const { target, where, name } of members.filter(isInverse))
    if (where) new FilterCheck(`in the list "${name}"`).filter(target, where);
}

export function checkRule(entity: Entity, rule: unknown, place: string, warn: Warn): void {
  if (Array.isArray(rule)) for (const entry of rule) checkRule(entity, entry, place, warn);
  else if (typeof rule === 'function') {
    for (const viewer of SAMPLE_VIEWERS) {
      const given = attempt(() => rule(viewer));
      if (given instanceof Promise) {
        given.catch(() => {});
        throw new SetupError(`There is a promise ${place}; rules must be synchronous.`);
      }
      for (const filter of [given].flat().filter(isRecord)) new FilterCheck(place, warn).filter(entity, filter);
    }
  } else if (isRecord(rule)) {
    new FilterCheck(place).filter(entity, rule);
    if (!compile(entity, rule))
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

function compile(owner: Owner, filter: unknown): unknown {
  return compileFilter({ statement: new Statement(), policy: Policy.trusted, inRule: true }, owner, 't', filter, []);
}

class FilterCheck {
  private readonly place: string;
  /** Its operands are the real ones, and not what a sample viewer led to. */
  private readonly isPlain: boolean;
  private readonly warn: Warn | undefined;

  /** `warn` is given for the filter of a sample viewer. */
  constructor(place: string, warn?: Warn) {
    this.place = place;
    this.isPlain = !warn;
    this.warn = warn;
  }

  filter(owner: Owner, filter: unknown): void {
    for (const [name, operand] of this.entries(filter, `a filter of ${owner.name}`)) {
      if (name.includes(CLAIM_TEXT)) continue;
      assertKnown([name], ['and', 'or', 'not', ...owner.members.keys()], `a field of ${owner.name}, ${this.place}`);
      const member: Member | undefined = owner.members.get(name);
      if (member) this.member(owner, member, operand);
      else for (const branch of [operand].flat()) this.filter(owner, branch);
    }
  }

  private member(owner: Owner, member: Member, operand: unknown): void {
    if (!isRecord(operand) || operand instanceof Date || operand instanceof Claim) {
      if (!this.isPlain && (operand === undefined || operand === null)) return;
      const inner = member.kind === 'list' ? 'some: …' : 'target' in member ? 'id: { eq: … }' : 'eq: …';
      const mistake = `has a value where a filter belongs, ${this.place}; write ${member.name}: { ${inner} }.`;
      if (!(operand instanceof Claim) || Claim.isValueOf(operand, member.name))
        throw new SetupError(`"${member.name}" ${mistake}`);
      this.warn?.(`Unless its claim holds a filter, "${member.name}" ${mistake}`);
    } else if (member.kind === 'embedded') this.filter(member, operand);
    else if (member.kind === 'relation' || member.kind === 'one') this.filter(member.target, operand);
    else {
      for (const [operator, value] of Object.entries(operand)) {
        if (member.kind === 'list' && ['some', 'every', 'none'].includes(operator)) this.filter(member.target, value);
        else this.comparison(owner, member.name, operator, value);
      }
    }
  }

  /** Compiled alone, so that a sample value that does not fit its column hides no later mistake. */
  private comparison(owner: Owner, name: string, operator: string, value: unknown): void {
    try {
      compile(owner, { [name]: { [operator]: this.isPlain ? value : (value ?? {}) } });
    } catch (error) {
      if (!this.isPlain && (error instanceof OwnsideError || operator.includes(CLAIM_TEXT))) return;
      throw new SetupError(`The condition on "${name}" is wrong, ${this.place}. ${messageOf(error)}`);
    }
  }

  private entries(filter: unknown, expected: string): [string, unknown][] {
    if (isRecord(filter)) return Object.entries(filter);
    if (!this.isPlain && (filter === undefined || filter === null)) return [];
    throw new SetupError(`Expected ${expected} ${this.place}, but got ${show(filter)}.`);
  }
}
