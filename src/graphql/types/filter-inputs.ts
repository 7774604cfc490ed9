import { isDerived, type Owner, ownerName } from '../../model/entities.js';
import type { Entity, Member } from '../../model/model.js';
import type { ValueType } from '../../model/values/value-type.js';
import { type AggregateFunction, aggregatedFields, functionsOf } from '../../sql/aggregates.js';
import type { Family, OperatorSignature } from '../../sql/filter/operator.js';
import { operatorsOf } from '../../sql/filter/operator-table.js';
import { aggregateOrderName, DIRECTIONS } from '../../sql/filter/parse-order.js';
import { byName, type InputSpecs, mapValues, type Registry, type TypeRef, type TypeUse } from './registry.js';
import { leafType } from './scalars.js';

export function readableMembers(owner: Owner): Member[] {
  const members: Member[] = [...owner.members.values()];
  return members.filter((member) => member.kind === 'id' || isDerived(member) || !member.hidden);
}

export function filterInput(registry: Registry, owner: Owner): TypeRef {
  const type: TypeRef = registry.input(
    `${ownerName(owner)}Filter`,
    `Conditions on ${ownerName(owner)}, all of which must hold.`,
    () => ({
      ...byName(readableMembers(owner), (member) => ({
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

/** An input for each function that applies to the entity. */
export function perFunction(entity: Entity, typeOf: (fn: AggregateFunction) => TypeRef): InputSpecs {
  return Object.fromEntries(
    functionsOf(entity).map((fn) => [fn, { type: typeOf(fn), description: `By a field's ${fn}.` }]),
  );
}

/** Conditions on each function's values. `sumsName` names the input of sums and means. */
export function aggregateFilters(registry: Registry, entity: Entity, sumsName: () => string): InputSpecs {
  const sums = (): InputSpecs =>
    byName(aggregatedFields(entity, 'sum'), () => ({
      type: comparisonInput(registry, 'Decimal'),
      description: 'Of this field.',
    }));
  return perFunction(entity, (fn) =>
    fn === 'sum' || fn === 'avg'
      ? registry.input(sumsName(), 'Conditions on sums or means.', sums)
      : filterInput(registry, entity),
  );
}

function memberFilter(registry: Registry, member: Member): TypeRef {
  if (member.kind === 'id') return comparisonInput(registry, 'ID');
  if (member.kind === 'field') return valueFilter(registry, member.column.type);
  if (member.kind === 'list') return listFilter(registry, member.target);
  return filterInput(registry, member.kind === 'embedded' ? member : member.target);
}

function listFilter(registry: Registry, entity: Entity): TypeRef {
  return registry.input(`${entity.name}ToManyFilter`, `Conditions on a list of ${entity.name}.`, () => {
    const type = filterInput(registry, entity);
    return {
      some: { type, description: 'At least one row matches.' },
      every: { type, description: 'Every row matches, as is true of an empty list.' },
      none: { type, description: 'No row matches.' },
      count: { type: comparisonInput(registry, 'Int'), description: 'Its number of rows.' },
      ...aggregateFilters(registry, entity, () => registry.newTypeName(`${entity.name}SumFilter`)),
      where: { type, description: 'Narrows the list for the conditions beside this.' },
    };
  });
}

/** `value` is how an operand of the field's own type is given. */
function operatorInputs(registry: Registry, operators: readonly OperatorSignature[], value: TypeUse): InputSpecs {
  const operandOf = ({ takes }: OperatorSignature): TypeUse => {
    if (takes === 'value') return value;
    if (takes === 'values') return { ...value, list: true };
    if (takes === 'path') return { type: 'String', list: true, required: true };
    if (typeof takes === 'string') return { type: takes };
    const fields = (): InputSpecs => operatorInputs(registry, takes.fields, value);
    return { type: registry.input(registry.newTypeName(takes.name), takes.description, fields) };
  };
  return byName(operators, (it) => ({ ...operandOf(it), description: it.description }));
}

function valueFilter(registry: Registry, valueType: ValueType): TypeRef {
  const type = leafType(registry, valueType);
  const name = typeof type === 'string' ? type : type.name;
  if (!valueType.element) return comparisonInput(registry, name, type);
  return registry.input(`${name}ListFilter`, `Conditions on an array of ${name}.`, () =>
    operatorInputs(registry, operatorsOf('array'), { type, list: 'of nullables' }),
  );
}

const FAMILIES = new Map<string, Family>(Object.entries({ String: 'text', ID: 'id', JSON: 'json' } as const));

export function comparisonInput(registry: Registry, name: string, type: TypeRef = name): TypeRef {
  return registry.input(`${name}Filter`, `Conditions on a value of ${name}.`, () =>
    operatorInputs(registry, operatorsOf(FAMILIES.get(name) ?? 'value'), { type }),
  );
}

export function orderInput(registry: Registry, owner: Owner): TypeRef {
  return registry.input(
    `${ownerName(owner)}OrderBy`,
    `One thing to order ${ownerName(owner)} by; give exactly one field.`,
    () => ({
      ...byName(readableMembers(owner), (member) => ({
        type: memberOrder(registry, member),
        description: 'Orders by it.',
      })),
      ...aggregateOrders(registry, owner),
    }),
  );
}

function aggregateOrders(registry: Registry, owner: Owner): InputSpecs {
  const specs: InputSpecs = {};
  for (const list of readableMembers(owner)) {
    if (list.kind !== 'list') continue;
    const name = aggregateOrderName(list);
    if (owner.members.has(name))
      registry.newNames.note(
        `The generated order "${name}" of ${ownerName(owner)} is left out, since a field has that name.`,
      );
    else
      specs[name] = { type: aggregateOrder(registry, list.target), description: 'Orders by an aggregate of the list.' };
  }
  return specs;
}

function aggregateOrder(registry: Registry, entity: Entity): TypeRef {
  return registry.input(registry.newTypeName(`${entity.name}AggregateOrderBy`), 'Give exactly one aggregate.', () => ({
    count: { type: directionEnum(registry), description: 'By its number of rows.' },
    ...perFunction(entity, () => orderInput(registry, entity)),
    where: { type: filterInput(registry, entity), description: 'Narrows the list.' },
  }));
}

function memberOrder(registry: Registry, member: Member): TypeRef {
  if (member.kind === 'id' || member.kind === 'field') return directionEnum(registry);
  if (member.kind !== 'list') return orderInput(registry, member.kind === 'embedded' ? member : member.target);
  return registry.input('CountOrderBy', 'Orders by a list.', () => ({
    count: { type: directionEnum(registry), description: 'By its number of rows.' },
  }));
}

export function directionEnum(registry: Registry): TypeRef {
  return registry.enum('OrderDirection', 'The direction of an order.', () =>
    mapValues(DIRECTIONS, ({ descending, nullsFirst }, value) => ({
      value,
      description: `${descending ? 'Descending' : 'Ascending'}, with NULLs ${nullsFirst ? 'first' : 'last'}.`,
    })),
  );
}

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
    ...Object.assign({}, ...entity.features.map((feature) => feature.listArguments)),
  };
}
