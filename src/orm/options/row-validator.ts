import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Entity } from '../../model/model.js';
import { replacedFields } from '../to-model/replaced-fields.js';

/**
 * No input gives an embeddable whole, or a replaced field at all. So their validators join the entity's own, and judge
 * the value that a write leaves.
 */
export function rowValidator(entity: Entity): StandardSchemaV1 | undefined {
  const { validate: own, properties } = entity;
  const embeddables = [...properties.values()].filter((it) => it.kind === 'embedded');
  const members = [...embeddables, ...replacedFields(entity)].filter((it) => it.validate);
  if (members.length === 0) return own;
  const validate = async (row: unknown): Promise<StandardSchemaV1.Result<unknown>> => {
    const issues = [...((await own?.['~standard'].validate(row))?.issues ?? [])];
    for (const member of members) {
      const value = (row as Record<string, unknown>)[member.property];
      if (value === undefined || value === null) continue;
      for (const { message, path = [] } of (await member.validate?.['~standard'].validate(value))?.issues ?? [])
        issues.push({ message, path: [member.property, ...path] });
    }
    return issues.length > 0 ? { issues } : { value: row };
  };
  return { '~standard': { version: 1, vendor: 'ownside', validate } };
}
