import type { Entity } from '../../model/model.js';
import { type Payload, resolveAffected, resolveSubjects } from '../resolve/payloads.js';
import { objectField } from './connection-types.js';
import type { EntityTypes } from './entity-types.js';
import type { FieldSpec, FieldSpecs, TypeRef } from './registry.js';

interface PayloadTypes {
  one: TypeRef;
  many(): TypeRef;
  deleted: TypeRef;
  count: TypeRef;
}

export const QUERY_FIELD = objectField<unknown>('Query', 'Reads within the transaction, after this field.', () => ({}));

function resultField(type: string, description: string): FieldSpec<Payload> {
  return { type, required: true, description, resolve: ({ result }) => result };
}

export function payloadTypes(types: EntityTypes, entity: Entity): PayloadTypes {
  const shared = (): FieldSpecs<Payload> => ({
    affected: {
      type: types.anyEntity,
      list: true,
      required: true,
      description: 'Each surviving row that gained or lost a child.',
      resolve: resolveAffected,
    },
    query: QUERY_FIELD,
  });
  const payload = (name: string, description: string, fields: () => FieldSpecs<Payload>): TypeRef =>
    types.registry.object(name, { description, fields });
  const subject = (name: string, spec: Omit<FieldSpec<Payload>, 'type'>) => (): FieldSpecs<Payload> => ({
    ...shared(),
    [Object.hasOwn(shared(), name) ? `${name}Row` : name]: {
      type: types.output(entity),
      ...spec,
      fieldKind: { kind: 'wrapper', written: entity },
      resolve: resolveSubjects(entity, Boolean(spec.list)),
    },
  });
  const { one, many } = entity.rootFields;
  return {
    one: payload(
      `${entity.name}Payload`,
      `The result of writing one ${entity.name}.`,
      subject(one, { description: 'The row as stored; null if it can no longer be seen.' }),
    ),
    many: () =>
      payload(
        `${entity.name}BulkPayload`,
        `The result of creating or upserting ${entity.name} rows.`,
        subject(many, { list: true, required: true, description: 'The rows as stored, in the order given.' }),
      ),
    deleted: payload('DeletePayload', 'The result of deleting one row.', () => ({
      deletedId: resultField('ID', 'The id that the row had.'),
      ...shared(),
    })),
    count: payload('CountPayload', 'The result of a write by filter.', () => ({
      count: resultField('Int', 'The number of rows that matched.'),
      query: QUERY_FIELD,
    })),
  };
}
