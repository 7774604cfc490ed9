import type { EntityMetadata, MikroORM } from '@mikro-orm/core';
import { messageOf, SetupError } from '../../model/errors.js';
import type { Embedded, Entity, Filter } from '../../model/model.js';
import { isRecord } from '../../util/collections.js';
import { isPlainObject } from '../../util/plain-data.js';
import { classNameOf } from '../compat.js';

interface FilterDefinition {
  cond: object | ((args: undefined, type: 'read', em: unknown) => unknown);
  default?: boolean;
  entity?: unknown;
}

/** The ORM's filters that are on by default, in the `where` language. One that is a function is called on each use. */
export function defaultFilters(orm: MikroORM, meta: EntityMetadata, entity: Entity): (() => Filter)[] {
  const global = Object.entries(orm.config.get('filters') as Record<string, FilterDefinition>).filter(([, filter]) => {
    const names = [filter.entity ?? []].flat().map(classNameOf);
    const applies =
      names.length === 0 ? !meta.pivotTable : names.includes(meta.className) || names.includes(meta.root.className);
    return applies && filter.default !== false;
  });
  const own = Object.entries({ ...meta.root.filters, ...meta.filters } as Record<string, FilterDefinition>);
  return [...global, ...own.filter(([, filter]) => filter.default)].map(([name, { cond }]) => {
    const current = (): Filter =>
      translate(entity, typeof cond === 'function' ? cond(undefined, 'read', orm.em) : cond);
    try {
      const first = current();
      return typeof cond === 'function' ? current : () => first;
    } catch (error) {
      const fix = 'turn its default off and write it as an access rule';
      throw new SetupError(
        `The filter "${name}" on ${meta.className} cannot be applied (${messageOf(error)}); ${fix}.`,
      );
    }
  });
}

/** The ORM's operators that `where` has too, without the `$`. */
const OPERATORS = ['$eq', '$in', '$lt', '$lte', '$gt', '$gte', '$like', '$ilike'];

function translate(owner: Entity | Embedded, condition: unknown): Filter {
  if (!isRecord(condition) || condition instanceof Promise) throw new Error('its condition is not a plain object');
  const parts = Object.entries(condition).map(([key, value]): Filter => {
    if (key === '$not') return { not: translate(owner, value) };
    if (key === '$and' || key === '$or')
      return { [key.slice(1)]: (value as unknown[]).map((it) => translate(owner, it)) };
    const members = [...owner.members.values()];
    const member = members.find(
      (it) => (it.kind === 'id' ? it.field?.property : 'property' in it && it.property) === key,
    );
    if (!member) throw new Error(`"${key}" is not a stored property`);
    if (member.kind === 'embedded') return { [member.name]: translate(member, value) };
    if (member.kind !== 'relation') return compare(value, (operators) => ({ [member.name]: operators }));
    const isNested =
      isPlainObject(value) && Object.keys(value).some((it) => !it.startsWith('$') || /^\$(and|or)$/.test(it));
    return isNested
      ? { [member.name]: translate(member.target, value) }
      : compare(value, (operators) => ({ [member.name]: { id: operators } }));
  });
  return { and: parts };
}

function compare(value: unknown, wrap: (operators: Filter) => Filter): Filter {
  const operators = isPlainObject(value) ? value : { [Array.isArray(value) ? '$in' : '$eq']: value };
  const parts = Object.entries(operators).map(([operator, operand]): Filter => {
    if (operand === undefined) throw new Error('it needs an argument');
    if (operator === '$exists') return { isNull: !operand };
    if (operand === null && (operator === '$eq' || operator === '$ne')) return { isNull: operator === '$eq' };
    // SQL's own <> and NOT IN, which the ORM writes, leave NULLs out.
    if (operator === '$ne') return { ne: operand, isNull: false };
    if (operator === '$nin') return { notIn: operand, isNull: false };
    if (!OPERATORS.includes(operator)) throw new Error(`${operator} is not supported`);
    return { [operator.slice(1)]: operand };
  });
  return { and: parts.map(wrap) };
}
