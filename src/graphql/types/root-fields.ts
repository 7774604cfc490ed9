import { lookupHop } from '../../model/entities.js';
import type { Entity } from '../../model/model.js';
import { mutationName } from '../../model/naming/type-names.js';
import { deleteRowsWhere, updateRowsWhere } from '../../write/bulk.js';
import { createRow, createRows, deleteRow, updateRow, upsertRow, upsertRows } from '../../write/mutations.js';
import { bulkMutation, mutation, type Write } from '../resolve/payloads.js';
import { resolveList, resolveLookup } from '../resolve/resolvers.js';
import type { EntityTypes } from './entity-types.js';
import { filterInput } from './filter-inputs.js';
import { payloadTypes } from './payload-types.js';
import type { FieldSpec, FieldSpecs, InputSpecs, TypeRef } from './registry.js';
import { changeFields, keyFields, rowInput, upsertFields, versionField } from './write-inputs.js';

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
  const add = (verb: string, noun: string, type: TypeRef, write: Write, description: string, args: InputSpecs) => {
    // Only a write by filter answers with a count.
    const resolve = type === payloads.count ? bulkMutation(entity, write) : mutation(entity, write);
    fields[mutationName(verb, noun)] = { type, required: true, description, args, resolve };
  };
  if (!entity.abstract) {
    const input = { type: rowInput(registry, entity, 'Create'), required: true, description: 'The row.' };
    const inputs = { ...input, list: true, description: 'The rows.' };
    add('create', one, payloads.one, createRow, `Creates one ${name}.`, { input });
    add('create', many, payloads.many(), createRows, `Creates ${name} rows.`, { inputs });
    add('upsert', one, payloads.one, upsertRow, `Updates one ${name}, or creates it.`, upsertFields(registry, entity));
  }
  add('update', one, payloads.one, updateRow, `Updates one ${name}.`, { id, ...change, ...version });
  add('update', many, payloads.count, updateRowsWhere, `Updates the ${name} rows that match.`, {
    ...filter,
    ...change,
  });
  add('delete', one, payloads.deleted, deleteRow, `Deletes one ${name}.`, { id, ...version });
  add('delete', many, payloads.count, deleteRowsWhere, `Deletes the ${name} rows that match.`, filter);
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
