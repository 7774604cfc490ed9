import type { Entity, Field } from '../../model/model.js';
import type { ValueType } from '../../model/values/value-type.js';
import type { Page } from '../../read/list-query.js';
import type { StoredRow } from '../../read/stored-row.js';
import { type AggregateFunction, aggregatedFields, aggregateType, functionsOf } from '../../sql/aggregates.js';
import type { Aggregated } from '../../sql/select/select-totals.js';
import type { Resolver } from '../resolve/resolvers.js';
import { counted } from '../resolve/resolvers.js';
import { byName, type FieldSpec, type FieldSpecs, type Registry, type TypeRef } from './registry.js';
import { valueUse } from './scalars.js';

interface Edge {
  page: Page;
  row: StoredRow;
}

interface Totals {
  rows: Aggregated;
  fn: AggregateFunction;
}

const AGGREGATES: Record<AggregateFunction, { suffix: string; description: string }> = {
  sum: { suffix: 'Sum', description: 'The sum of each number; null when there are no values.' },
  avg: { suffix: 'Avg', description: 'The mean of each number; null when there are no values.' },
  min: { suffix: 'Extreme', description: 'The least value of each field.' },
  max: { suffix: 'Extreme', description: 'The greatest value of each field.' },
};

/** A field that gives a part of its source as an object, which counts towards the response's limits. */
export function objectField<Source>(type: TypeRef, description: string, resolve: Resolver<Source>): FieldSpec<Source> {
  return { type, required: true, description, resolve: counted(resolve) };
}

export function connectionType(registry: Registry, entity: Entity, nodeType: () => TypeRef): TypeRef {
  return registry.object<Page>(`${entity.name}Connection`, {
    description: `A page of ${entity.name} rows.`,
    fields: () => ({
      nodes: { ...objectField(nodeType(), 'The rows of this page.', (page) => page.rows), list: true },
      edges: {
        ...objectField(edgeType(registry, entity, nodeType), 'The rows of this page, each with its cursor.', edgesOf),
        list: true,
      },
      pageInfo: objectField(pageInfoType(registry), 'Where this page is in the list.', (page) => page),
      totalCount: {
        type: 'Int',
        required: true,
        description: 'The number of rows that match the filter, on all pages.',
      },
      ...aggregateField<Page>(registry, entity, 'Aggregates over the rows that match the filter, on all pages.'),
    }),
  });
}

function edgesOf(page: Page): Edge[] {
  return page.rows.map((row) => ({ page, row }));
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
      node: objectField(nodeType(), 'The row.', ({ row }) => row),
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

export function aggregateField<Source extends Aggregated>(
  registry: Registry,
  entity: Entity,
  description: string,
): FieldSpecs<Source> {
  const functions = functionsOf(entity);
  if (functions.length === 0) return {};
  const type = registry.object<Aggregated>(`${entity.name}Aggregate`, {
    description: `Aggregates over ${entity.name} rows.`,
    fields: () => Object.fromEntries(functions.map((fn) => [fn, functionField(registry, entity, fn)])),
  });
  return { aggregate: objectField(type, description, (rows) => rows) };
}

function functionField(registry: Registry, entity: Entity, fn: AggregateFunction): FieldSpec<Aggregated> {
  const valueField = (field: Field): FieldSpec<Totals> => ({
    ...valueUse(registry, aggregateType({ fn, field }) as ValueType),
    description: `Of \`${field.name}\`.`,
    fieldKind: field,
    // `min` and `max` share a type.
    resolve: (totals) => totals.rows.aggregate({ fn: totals.fn, field }),
  });
  const { suffix, description } = AGGREGATES[fn];
  const type = registry.object(entity.name + suffix, {
    description: 'A value for each field.',
    fields: () => byName(aggregatedFields(entity, fn), valueField),
  });
  return objectField(type, description, (rows): Totals => ({ rows, fn }));
}
