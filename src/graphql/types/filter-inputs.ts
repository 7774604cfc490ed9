import { isInverse, type Owner, ownerName } from '../../model/entities.js';
import type { Entity, Member } from '../../model/model.js';
import type { ValueType } from '../../model/values/value-type.js';
import { DIRECTIONS } from '../../sql/select/order.js';
import type { InputSpecs, Registry, TypeRef, TypeUse } from './registry.js';
import { leafType } from './scalars.js';

export function readableMembers(owner: Owner): Member[] {
  const members: Member[] = [...owner.members.values()];
  return members.filter((member) => member.kind === 'id' || isInverse(member) || !member.hidden);
}

/** One spec for each member that clients may read. */
export function perReadableMember<Spec>(owner: Owner, specOf: (member: Member) => Spec): Record<string, Spec> {
  return Object.fromEntries(readableMembers(owner).map((member) => [member.name, specOf(member)]));
}

export function filterInput(registry: Registry, owner: Owner): TypeRef {
  const type: TypeRef = registry.input(
    `${ownerName(owner)}Filter`,
    `Conditions on ${ownerName(owner)}, all of which must hold.`,
    () => ({
      ...perReadableMember(owner, (member) => ({
        type: memberFilter(registry, member),
        description: 'Filters by it.',
      })),
      and: { type, list: true, description: 'All of these hold.' },
      or: { type, list: true, description: 'At least one of these holds.' },
      not: { type, description: 'This does not hold. Rows with NULLs are kept.' },
    }),
  );
  return type;
}

function memberFilter(registry: Registry, member: Member): TypeRef {
  switch (member.kind) {
    case 'id':
      return comparisonInput(registry, 'ID');
    case 'field':
      return valueFilter(registry, member.column.type);
    case 'embedded':
      return filterInput(registry, member);
    case 'list':
      return listFilter(registry, member.target);
    default:
      return filterInput(registry, member.target);
  }
}

function listFilter(registry: Registry, entity: Entity): TypeRef {
  return registry.input(`${entity.name}ToManyFilter`, `Conditions on a list of ${entity.name}.`, () => {
    const type = filterInput(registry, entity);
    return {
      some: { type, description: 'At least one row matches.' },
      every: { type, description: 'Every row matches, as is true of an empty list.' },
      none: { type, description: 'No row matches.' },
      count: { type: comparisonInput(registry, 'Int'), description: 'Its number of rows.' },
    };
  });
}

const IS_NULL: TypeUse = { type: 'Boolean', description: 'Is NULL, or with false, is not.' };

function described(use: Omit<TypeUse, 'description'>, descriptions: Record<string, string>): InputSpecs {
  return Object.fromEntries(Object.entries(descriptions).map(([name, description]) => [name, { ...use, description }]));
}

const EQUALITY = { eq: 'Equals this.', ne: 'Differs from this, or is NULL.' };
const MEMBERSHIP = { in: 'Is one of these.', notIn: 'Is none of these, or is NULL.' };
const ORDERING = {
  lt: 'Is less than this.',
  lte: 'Is at most this.',
  gt: 'Is greater than this.',
  gte: 'Is at least this.',
};
const TEXT = {
  contains: 'Contains this text, taken literally.',
  startsWith: 'Starts with this text, taken literally.',
  endsWith: 'Ends with this text, taken literally.',
  like: 'Matches this pattern, in which % is any text and _ is any character.',
  ilike: 'Matches this pattern, ignoring case.',
};
const FULL_TEXT = { matches: 'Has these words, in any form. Takes "a phrase", or, and -word.' };
const OVERLAP = { contains: 'Has all of these items.', overlaps: 'Has any of these items.' };

function valueFilter(registry: Registry, valueType: ValueType): TypeRef {
  const type = leafType(registry, valueType);
  const name = typeof type === 'string' ? type : type.name;
  if (!valueType.element) return comparisonInput(registry, name, type);
  return registry.input(`${name}ListFilter`, `Conditions on an array of ${name}.`, () => ({
    ...described({ type, list: 'of nullables' }, { ...EQUALITY, ...OVERLAP }),
    isNull: IS_NULL,
  }));
}

export function comparisonInput(registry: Registry, name: string, type: TypeRef = name): TypeRef {
  return registry.input(`${name}Filter`, `Conditions on a value of ${name}.`, () => ({
    ...described({ type }, EQUALITY),
    ...described({ type, list: true }, MEMBERSHIP),
    ...described({ type }, ORDERING),
    isNull: IS_NULL,
    ...described({ type: 'String' }, name === 'String' || name === 'ID' ? TEXT : {}),
    ...described({ type: 'String' }, name === 'String' ? FULL_TEXT : {}),
    ...(name === 'JSON' && jsonOperators(registry)),
  }));
}

function jsonOperators(registry: Registry): InputSpecs {
  const description =
    'Conditions on a part of a JSON value. `lt` and its like match only values of their own JSON type.';
  const at = registry.input(registry.newTypeName('JSONPathFilter'), description, () => ({
    path: { type: 'String', list: true, required: true, description: 'Keys and array indexes, from the top down.' },
    ...described({ type: 'JSON' }, { ...EQUALITY, ...ORDERING }),
    isNull: { type: 'Boolean', description: 'Is missing or null, or with false, is neither.' },
  }));
  return {
    contains: { type: 'JSON', description: 'Has all of these keys, items and values.' },
    hasKey: { type: 'String', description: 'Has this key, or in an array this string, at its top.' },
    at: { type: at, description: 'The value at a path matches.' },
  };
}

export function orderInput(registry: Registry, owner: Owner): TypeRef {
  return registry.input(
    `${ownerName(owner)}OrderBy`,
    `One thing to order ${ownerName(owner)} by; give exactly one field.`,
    () =>
      perReadableMember(owner, (member) => ({
        type: memberOrder(registry, member),
        description: 'Orders by it.',
      })),
  );
}

function memberOrder(registry: Registry, member: Member): TypeRef {
  if (member.kind === 'id' || member.kind === 'field') return directionEnum(registry);
  if (member.kind !== 'list') return orderInput(registry, member.kind === 'embedded' ? member : member.target);
  return registry.input('CountOrderBy', 'Orders by a list.', () => ({
    count: { type: directionEnum(registry), description: 'By its number of rows.' },
  }));
}

export function directionEnum(registry: Registry): TypeRef {
  return registry.named('OrderDirection', () => {
    const values = Object.entries(DIRECTIONS).map(([name, { descending, nullsFirst }]) => [
      name,
      {
        value: name,
        description: `${descending ? 'Descending' : 'Ascending'}, with NULLs ${nullsFirst ? 'first' : 'last'}.`,
      },
    ]);
    return registry.builder.enumType('OrderDirection', {
      description: 'The direction of an order.',
      values: Object.fromEntries(values),
    });
  });
}

const SEARCH: TypeUse = {
  type: 'String',
  description: 'Keeps the rows with these words, best first unless ordered. Takes "a phrase", or, and -word.',
};

export function listArguments(registry: Registry, entity: Entity): InputSpecs {
  return {
    where: { type: filterInput(registry, entity), description: 'Keeps the rows that match.' },
    orderBy: {
      type: orderInput(registry, entity),
      list: true,
      description: 'By key, by default and in a tie.',
    },
    first: { type: 'Int', description: 'This many from the start.' },
    after: { type: 'String', description: 'Starts after this cursor.' },
    last: { type: 'Int', description: 'This many from the end.' },
    before: { type: 'String', description: 'Ends before this cursor.' },
    offset: { type: 'Int', description: 'Skips this many; with `last`, from the end.' },
    ...(entity.search && { search: SEARCH }),
  };
}
