import { isRecord } from './collections.js';
import { isInverse, isStored } from './entities.js';
import type { AccessRule, Embedded, Entity } from './model.js';
import { assertKnown } from './suggest.js';

/** Finds at start-up a misspelt field in a filter of the application's, as far as a sample viewer shows it. */
export function checkFilters(entity: Entity): void {
  const members = [...entity.members.values()];
  const rules = [entity, ...members.filter(isStored)].flatMap(({ access = {} }) =>
    Object.values<AccessRule | undefined>(access),
  );
  for (const rule of rules) checkNames(entity, sampleOf(rule), `in an access rule of ${entity.className}`);
  for (const { target, where, name } of members.filter(isInverse)) checkNames(target, where, `in the list "${name}"`);
}

function sampleOf(rule: AccessRule | undefined): unknown {
  try {
    return typeof rule === 'function' ? rule({ sub: '1' }) : rule;
  } catch {
    return undefined;
  }
}

function checkNames(owner: Entity | Embedded, filter: unknown, place: string): void {
  for (const [name, operand] of isRecord(filter) ? Object.entries(filter) : []) {
    assertKnown([name], ['and', 'or', 'not', ...owner.members.keys()], `a field of ${owner.name}, ${place}`);
    const member = owner.members.get(name);
    if (!member) for (const branch of [operand].flat()) checkNames(owner, branch, place);
    else if (member.kind === 'embedded') checkNames(member, operand, place);
    else if ('target' in member) {
      const { count: _, ...quantified } = isRecord(operand) ? operand : {};
      const filters = member.kind === 'list' ? Object.values(quantified) : [operand];
      for (const inner of filters) checkNames(member.target, inner, place);
    }
  }
}
