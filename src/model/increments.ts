import { familyOf, relationsOf } from './entities.js';
import type { Embedded, Entity, Field, Member } from './model.js';
import type { ValueType } from './values/value-type.js';

/** The members of an entity, or of one of its embeddables, that `increment` takes. */
export function incrementable(entity: Entity, owner: Entity | Embedded = entity): (Field | Embedded)[] {
  const identifying = [
    ...entity.key,
    ...familyOf(entity).flatMap((type) => relationsOf(type).flatMap(({ near }) => near)),
  ];
  return [...owner.members.values()].filter((member: Member): member is Field | Embedded => {
    if (member.kind !== 'field' && member.kind !== 'embedded') return false;
    // What an addition may do to a hidden value would give that value away.
    if (member.readOnly || member.createOnly || member.hidden) return false;
    if (member.kind === 'embedded') return incrementable(entity, member).length > 0;
    return isQuantity(member.column.type) && !identifying.includes(member.column);
  });
}

function isQuantity({ scalar, element, stored, misfit }: ValueType): boolean {
  // A numeric enum is an Int that takes few values.
  const isEnum = scalar === 'Int' && !element && misfit('12345') !== undefined;
  return ['Int', 'BigInt', 'Float', 'Decimal'].includes(scalar) && !element && !stored && !isEnum;
}

/** The sum of two values in their text form, as PostgreSQL would have it. `amount` is finite, and not zero. */
export function sumOf({ scalar, sql }: ValueType, value: string, amount: string): string {
  if (sql === 'float4') return String(Math.fround(Number(value)) + Math.fround(Number(amount)));
  if (scalar === 'Float' || !/\d/.test(value)) return String(Number(value) + (scalar === 'Float' ? Number(amount) : 0));
  const terms = [value, amount].map((text) => {
    const [, whole = '', fraction = '', exponent = '0'] = /^([^.e]*)(?:\.([^e]*))?(?:e(.*))?$/i.exec(text) ?? [];
    return { units: BigInt(whole + fraction), scale: fraction.length - Number(exponent) };
  });
  const scale = Math.max(0, ...terms.map((term) => term.scale));
  const sum = terms.reduce((total, term) => total + term.units * 10n ** BigInt(scale - term.scale), 0n);
  const digits = String(sum < 0 ? -sum : sum).padStart(scale + 1, '0');
  return (sum < 0 ? '-' : '') + (scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
}
