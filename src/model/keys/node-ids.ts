import { rootOf } from '../entities.js';
import { badInput, show } from '../errors.js';
import type { Entity, Tuple } from '../model.js';
import { decodeId, decodeParts, encodeParts } from './ids.js';

/** Names one row among those of all entities. */
export interface Address {
  entity: Entity;
  key: Tuple;
}

/** A node id names the base type, so that a row has the same id through whichever type it is read. */
export function encodeNodeId(entity: Entity, id: string): string {
  return encodeParts([rootOf(entity).name, id]);
}

export function decodeNodeId(entities: ReadonlyMap<string, Entity>, nodeId: unknown): Address {
  const [name, id, ...rest] = decodeParts(nodeId) ?? [];
  const entity = entities.get(name ?? '');
  if (!entity || rest.length > 0)
    throw badInput(`${show(nodeId)} is not a nodeId. Send one back as the server gave it.`);
  return { entity, key: decodeId(entity, id) };
}
