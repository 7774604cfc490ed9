import { lookupHop } from '../../model/entities.js';
import type { Entity } from '../../model/model.js';
import { mutationName } from '../../model/naming/type-names.js';
import { deleteRowsWhere, updateRowsWhere } from '../../write/bulk.js';
import { createRow, createRows, deleteRow, updateRow, upsertRow, upsertRows } from '../../write/mutations.js';
import { bulkMutation, mutation } from '../resolve/payloads.js';
import { resolveList, resolveLookup } from '../resolve/resolvers.js';
import type { EntityTypes } from './entity-types.js';
import { filterInput } from './filter-inputs.js';
import { changeFields } from './increment-input.js';
import { payloadTypes } from './payload-types.js';
import type { FieldSpec, FieldSpecs, InputSpecs, TypeRef } from './registry.js';
import { keyFields, rowInput, upsertFields, versionField } from './write-inputs.js';

export function queryFields(types: EntityTypes, entity: Entity): FieldSpecs<unknown> {
  const { one, many } = entity.rootFields;
  const hop = lookupHop(entity, []);
  const list: FieldSpec<unknown> = {
    ...types.connection(entity),
    description: `Lists ${entity.name} rows.`,
    fieldKind: { kind: 'root list', hop },
    resolve: resolveList(hop),
  };
  if (entity.key.length === 0) return { [many]: list };
  const lookup: FieldSpec<unknown> = {
    type: types.output(entity),
    args: keyFields(types.registry, entity),
    description: `One ${entity.name}, by exactly one key; null if there is none.`,
    fieldKind: { kind: 'lookup', hop },
    resolve: resolveLookup(entity),
  };
  return { [one]: lookup, [many]: list };
}

export function mutationFields(types: EntityTypes, entity: Entity): FieldSpecs<unknown> {
  const { registry } = types;
  const { name, rootFields } = entity;
  const { one, many } = rootFields;
  const payloads = payloadTypes(types, entity);
  const id = { type: 'ID', required: true, description: `The ${name}'s id.` };
  const change = changeFields(registry, entity, rowInput(registry, entity, 'Update'));
  const version = versionField(registry, entity);
  const filter: InputSpecs = {
    where: {
      type: filterInput(registry, entity),
      description: 'The rows. It must have a condition, and lose none to an omitted variable.',
    },
    all: { type: 'Boolean', description: 'True, in place of `where`, for every row.' },
  };
  const fields: FieldSpecs<unknown> = {};
  const add = (
    verb: string,
    noun: string,
    type: TypeRef,
    description: string,
    args: InputSpecs,
    resolve: FieldSpec<unknown>['resolve'],
  ): void => {
    fields[mutationName(verb, noun)] = { type, required: true, description, args, resolve };
  };

  if (!entity.abstract) {
    const row = { type: rowInput(registry, entity, 'Create'), required: true };
    add(
      'create',
      one,
      payloads.one,
      `Creates one ${name}.`,
      { input: { ...row, description: 'The row.' } },
      mutation(entity, createRow),
    );
    add(
      'create',
      many,
      payloads.many(),
      `Creates ${name} rows.`,
      { inputs: { ...row, list: true, description: 'The rows.' } },
      mutation(entity, createRows),
    );
    add(
      'upsert',
      one,
      payloads.one,
      `Updates one ${name}, or creates it.`,
      upsertFields(registry, entity),
      mutation(entity, upsertRow),
    );
  }
  add('update', one, payloads.one, `Updates one ${name}.`, { id, ...change, ...version }, mutation(entity, updateRow));
  add(
    'update',
    many,
    payloads.count,
    `Updates the ${name} rows that match.`,
    { ...filter, ...change },
    bulkMutation(entity, updateRowsWhere),
  );
  add('delete', one, payloads.deleted, `Deletes one ${name}.`, { id, ...version }, mutation(entity, deleteRow));
  add(
    'delete',
    many,
    payloads.count,
    `Deletes the ${name} rows that match.`,
    filter,
    bulkMutation(entity, deleteRowsWhere),
  );
  if (!entity.abstract)
    registry.newFields('Mutation', { [mutationName('upsert', many)]: () => upsertManyField(types, entity) });
  return fields;
}

function upsertManyField(types: EntityTypes, entity: Entity): FieldSpec<unknown> {
  const { registry } = types;
  const { name } = entity;
  const type = registry.input(registry.newTypeName(`${name}UpsertRowInput`), `One upsert of ${name}.`, () =>
    upsertFields(registry, entity),
  );
  return {
    type: payloadTypes(types, entity).many(),
    required: true,
    description: `Updates ${name} rows, and creates those that do not exist.`,
    args: { inputs: { type, list: true, required: true, description: 'The rows.' } },
    resolve: mutation(entity, upsertRows),
  };
}
