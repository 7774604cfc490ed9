// Every table has these types, so to keep the schema small they reuse the table's own filter and order.

import type { Entity } from '../../model/model.js';
import type { Group } from '../../read/group-query.js';
import type { Page } from '../../read/list-query.js';
import { type Groupable, isGroupable, isTime } from '../../sql/select/group-keys.js';
import { TIME_UNITS } from '../../sql/select/periods.js';
import { resolveGroups, resolveGroupTarget } from '../resolve/resolvers.js';
import { aggregateField, objectField } from './connection-types.js';
import type { EntityTypes } from './entity-types.js';
import {
  aggregateFilters,
  comparisonInput,
  directionEnum,
  orderInput,
  perFunction,
  readableMembers,
} from './filter-inputs.js';
import { byName, type FieldSpec, type InputSpecs, type Registry, type TypeRef, type TypeUse } from './registry.js';
import { valueUse } from './scalars.js';

const SUFFIXES = ['Key', 'By', 'Filter', 'SumFilter', 'OrderBy'];

/** Gives the entity's connection its `groups`, if it has anything to group by. */
export function addGroups(types: EntityTypes, entity: Entity): void {
  const { registry } = types;
  const members = readableMembers(entity).filter(isGroupable);
  if (members.length === 0) return;
  registry.newFields<Page>(`${entity.name}Connection`, {
    groups() {
      const name = registry.newTypeName(`${entity.name}Group`, SUFFIXES);
      return {
        type: groupType(types, entity, name, members),
        list: true,
        required: true,
        description: 'The rows that match the filter, on all pages, grouped.',
        args: groupArguments(registry, entity, name, members),
        resolve: resolveGroups,
      };
    },
  });
}

function groupType(types: EntityTypes, entity: Entity, name: string, members: readonly Groupable[]): TypeRef {
  const { registry } = types;
  const keyField = (member: Groupable): FieldSpec<Group> =>
    member.kind === 'field'
      ? { ...valueUse(registry, member.column.type), resolve: (group) => group.value(member) }
      : { type: types.output(member.target), resolve: resolveGroupTarget(member) };
  const key = registry.object<Group>(`${name}Key`, {
    description: 'What is not in `by` is null.',
    fields: () => byName(members, (member) => ({ ...keyField(member), fieldKind: member, description: 'Its value.' })),
  });
  return registry.object<Group>(name, {
    description: 'Rows that share a key.',
    fields: () => ({
      key: objectField(key, 'What they share.', (group) => group),
      count: { type: 'Int', required: true, description: 'Their number.' },
      ...aggregateField<Group>(registry, entity, 'Aggregates over them.'),
    }),
  });
}

function groupArguments(registry: Registry, entity: Entity, name: string, members: readonly Groupable[]): InputSpecs {
  const by = registry.input(`${name}By`, 'Give exactly one field.', () =>
    byName(members, (member) => ({ type: unitEnum(registry, isTime(member)), description: 'Groups by it.' })),
  );
  const count = (type: TypeRef): TypeUse => ({ type, description: 'By its number of rows.' });
  const having = registry.input(`${name}Filter`, 'Conditions on a group.', () => ({
    count: count(comparisonInput(registry, 'Int')),
    ...aggregateFilters(registry, entity, () => `${name}SumFilter`),
  }));
  const orderBy = registry.input(`${name}OrderBy`, 'Give exactly one field.', () => ({
    key: { type: orderInput(registry, entity), description: 'By a field in `by`.' },
    count: count(directionEnum(registry)),
    ...perFunction(entity, () => orderInput(registry, entity)),
  }));
  return {
    by: { type: by, list: true, required: true, description: 'The key.' },
    ...(members.some(isTime) && { timeZone: { type: 'String', description: 'Such as Europe/Oslo; UTC by default.' } }),
    having: { type: having, description: 'Keeps the groups that match.' },
    orderBy: { type: orderBy, list: true, description: 'By key, by default.' },
    first: { type: 'Int', description: 'Takes this many groups.' },
    offset: { type: 'Int', description: 'Skips this many first.' },
  };
}

function unitEnum(registry: Registry, forTimes: boolean): TypeRef {
  const name = registry.newTypeName(forTimes ? 'TimeGrouping' : 'ValueGrouping');
  return registry.enum(name, 'What rows must share to be in one group.', () => {
    const units = (forTimes ? TIME_UNITS : []).map((unit) => [
      unit,
      { value: unit, description: `The start of its ${unit === 'WEEK' ? 'week, on Monday' : unit.toLowerCase()}.` },
    ]);
    return { VALUE: { value: 'VALUE', description: 'The value itself.' }, ...Object.fromEntries(units) };
  });
}
