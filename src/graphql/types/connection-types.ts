import type { Entity, Field } from '../../model/model.js';
import type { Page } from '../../read/list-query.js';
import type { StoredRow } from '../../read/stored-row.js';
import { AGGREGATE_FUNCTIONS, type AggregateFunction, aggregateType } from '../../sql/select-totals.js';
import { counted } from '../resolve/resolvers.js';
import type { FieldSpecs, Registry, TypeRef } from './registry.js';
import { valueUse } from './scalars.js';

interface Edge {
  page: Page;
  row: StoredRow;
}

interface Totals {
  page: Page;
  fn: AggregateFunction;
}

const AGGREGATES: Record<AggregateFunction, { suffix: string; description: string }> = {
  sum: { suffix: 'Sum', description: 'The sum of each number; null when there are no values.' },
  avg: { suffix: 'Avg', description: 'The mean of each number; null when there are no values.' },
  min: { suffix: 'Extreme', description: 'The least value of each field.' },
  max: { suffix: 'Extreme', description: 'The greatest value of each field.' },
};

export function connectionType(registry: Registry, entity: Entity, nodeType: () => TypeRef): TypeRef {
  return registry.object<Page>(`${entity.name}Connection`, {
    description: `A page of ${entity.name} rows.`,
    fields: () => ({
      nodes: {
        type: nodeType(),
        list: true,
        required: true,
        description: 'The rows of this page.',
        resolve: counted((page) => page.rows),
      },
      edges: {
        type: edgeType(registry, entity, nodeType),
        list: true,
        required: true,
        description: 'The rows of this page, each with its cursor.',
        resolve: counted((page) => page.rows.map((row): Edge => ({ page, row }))),
      },
      pageInfo: {
        type: pageInfoType(registry),
        required: true,
        description: 'Where this page is in the list.',
        resolve: counted((page) => page),
      },
      totalCount: {
        type: 'Int',
        required: true,
        description: 'The number of rows that match the filter, on all pages.',
      },
      ...aggregateField(registry, entity),
    }),
  });
}

function edgeType(registry: Registry, entity: Entity, nodeType: () => TypeRef): TypeRef {
  return registry.object<Edge>(`${entity.name}Edge`, {
    description: `One ${entity.name} and its place in a list.`,
    fields: () => ({
      cursor: {
        type: 'String',
        required: true,
        description: 'For `after` and `before`.',
        resolve: ({ page, row }) => page.cursorOf(row),
      },
      node: { type: nodeType(), required: true, description: 'The row.', resolve: counted(({ row }) => row) },
    }),
  });
}

function pageInfoType(registry: Registry): TypeRef {
  return registry.object<Page>('PageInfo', {
    description: 'Where a page is in its list.',
    fields: () => ({
      hasNextPage: { type: 'Boolean', required: true, description: 'Whether rows follow this page.' },
      hasPreviousPage: { type: 'Boolean', required: true, description: 'Whether rows precede this page.' },
      startCursor: {
        type: 'String',
        description: "The first row's cursor.",
        resolve: (page) => page.cursorOf(page.rows[0]),
      },
      endCursor: {
        type: 'String',
        description: "The last row's cursor.",
        resolve: (page) => page.cursorOf(page.rows.at(-1)),
      },
    }),
  });
}

/** A function that applies to none of the entity's fields is left out, since GraphQL has no empty type. */
function aggregateField(registry: Registry, entity: Entity): FieldSpecs<Page> {
  const fields = [...entity.members.values()].filter((member): member is Field => member.kind === 'field');
  const functions: FieldSpecs<Page> = {};
  for (const fn of AGGREGATE_FUNCTIONS) {
    const values: FieldSpecs<Totals> = {};
    for (const field of fields) {
      const type = aggregateType({ fn, field });
      if (!type) continue;
      const resolve = (totals: Totals): unknown => totals.page.aggregate({ fn: totals.fn, field });
      values[field.name] = { ...valueUse(registry, type), description: `Of \`${field.name}\`.`, role: field, resolve };
    }
    if (Object.keys(values).length === 0) continue;
    const { suffix, description } = AGGREGATES[fn];
    const type = registry.object(entity.name + suffix, {
      description: `An aggregate of each field of ${entity.name}.`,
      fields: () => values,
    });
    functions[fn] = { type, required: true, description, resolve: counted((page): Totals => ({ page, fn })) };
  }
  if (Object.keys(functions).length === 0) return {};
  const type = registry.object(`${entity.name}Aggregate`, {
    description: `Aggregates over ${entity.name} rows.`,
    fields: () => functions,
  });
  const description = 'Aggregates over the rows that match the filter, on all pages.';
  return { aggregate: { type, required: true, description, resolve: counted((page) => page) } };
}
