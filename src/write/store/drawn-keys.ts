import { type ChangeSet, type EventSubscriber, type FlushEventArgs, helper } from '@mikro-orm/core';
import { firstVersionOf } from '../../model/table-traits.js';
import { groupBy } from '../../util/collections.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { drawFreeValues } from './draw-values.js';

/** Gives rows that `ctx.em` creates their `sequence` values and versions, which the ORM would leave to a missing default. */
export class DrawnKeys implements EventSubscriber {
  constructor(private readonly unit: UnitOfWork) {}

  async onFlush({ uow }: FlushEventArgs): Promise<void> {
    const { engine, session } = this.unit;
    const created = uow.getChangeSets().filter(({ type }) => type === 'create');
    for (const [entity, changes] of groupBy(created, ({ meta }) => engine.model.entityOf(meta.class))) {
      const first = firstVersionOf(entity);
      if (entity.version && first !== undefined)
        for (const { payload } of changes) Object.assign(payload, { [entity.version.property]: first });
      for (const member of entity.properties.values()) {
        if (member.kind !== 'field' || member.column.nextValue === undefined) continue;
        const { property, column } = member;
        const { nextValue } = member.column;
        const lacking = changes.filter((change) => (change.payload as Record<string, unknown>)[property] == null);
        const values = await drawFreeValues((sql) => session.query(sql, true), column, nextValue, lacking.length);
        for (const [index, change] of lacking.entries()) give(change, property, values[index] as string);
      }
    }
  }
}

function give({ entity, meta, payload }: ChangeSet<object>, property: string, text: string): void {
  const wrapped = helper(entity);
  const prop = meta.props.find(({ name }) => name === property);
  const stored = prop?.customType ? text : Number(text);
  Object.assign(payload, { [property]: stored });
  Object.assign(entity, { [property]: prop?.customType?.convertToJSValue(text, wrapped.__platform) ?? stored });
  // New children hold the identifier in place of their parent's key.
  if (prop?.primary && !Array.isArray(wrapped.__identifier)) wrapped.__identifier?.setValue(stored);
}
