import type { InterfaceRef, ObjectRef } from '@pothos/core';
import { familyOf } from '../../model/entities.js';
import { atPath } from '../../model/errors.js';
import { decodeNodeId, encodeNodeId } from '../../model/keys/node-ids.js';
import type { Entity } from '../../model/model.js';
import type { StoredRow } from '../../read/stored-row.js';
import type { SchemaTypes } from '../builder.js';
import type { Payload } from '../resolve/payloads.js';
import { addressedField } from '../resolve/resolvers.js';
import { type EntityTypes, typeNameOf } from './entity-types.js';
import type { FieldSpec, TypeRef } from './registry.js';

const NODE_ID = { type: 'ID', required: true, description: 'Unique across all types.' };

/** The `relay` option: the Node interface, and `node` on each of these root types. */
export function addRelay(types: EntityTypes, entities: readonly Entity[], rootNames: readonly string[]): void {
  const { registry } = types;
  registry.atLast(() => {
    const node = registry.interface(
      registry.newTypeName('Node'),
      { description: 'A row that `node` can find.', fields: () => ({ nodeId: NODE_ID }) },
      typeNameOf,
    );
    const nodes = entities.filter((entity) => !entity.base && entity.key.length > 0 && makeNode(types, entity, node));
    const byName = new Map(nodes.map((entity) => [entity.name, entity]));
    const lookup = (): FieldSpec<unknown> => ({
      type: node,
      args: { nodeId: NODE_ID },
      description: 'One row of any type; null if there is none.',
      ...addressedField(({ nodeId }) => atPath(['nodeId'], () => decodeNodeId(byName, nodeId))),
    });
    for (const name of rootNames) registry.newFields(name, { node: lookup });
    if (!registry.builder.configStore.hasImplementation('DeletePayload')) return;
    registry.newFields<Payload>('DeletePayload', {
      deletedNodeId: () => ({
        ...NODE_ID,
        description: 'The nodeId that the row had.',
        resolve: ({ entity, result }) => encodeNodeId(entity, result as string),
      }),
    });
  });
}

/** Makes an entity and its subtypes implement Node, unless one of them has a `nodeId` of its own. */
function makeNode(types: EntityTypes, root: Entity, node: TypeRef): boolean {
  const { registry } = types;
  const refs = familyOf(root).flatMap((entity) => types.outputsOf(entity)) as (
    | ObjectRef<SchemaTypes, unknown>
    | InterfaceRef<SchemaTypes, unknown>
  )[];
  if (!refs.every(({ name }) => registry.newNames.allowsField(name, 'nodeId'))) {
    registry.newNames.note(`Relay would take ${root.name}'s own nodeId for the row's identity; give it another name.`);
    return false;
  }
  const nodeId = (): FieldSpec<StoredRow> => ({
    ...NODE_ID,
    fieldKind: { kind: 'id', name: 'nodeId', columns: root.key },
    resolve: (row) => encodeNodeId(root, row.id),
  });
  for (const ref of refs) {
    ref.addInterfaces([node as never]);
    registry.newFields(ref.name, { nodeId });
  }
  return true;
}
