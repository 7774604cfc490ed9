import { type ChangeSet, type EventSubscriber, type FlushEventArgs, helper } from '@mikro-orm/core';
import { tickOf } from '../../model/values/value-type.js';
import type { UnitOfWork } from '../unit-of-work.js';

/** The ORM sets a version that is a time to the transaction's start, which may round to the old version, or precede it. */
export class RisingVersions implements EventSubscriber {
  private readonly due = new WeakMap<ChangeSet<object>, { property: string; least: Date }>();

  constructor(private readonly unit: UnitOfWork) {}

  onFlush({ uow }: FlushEventArgs): void {
    for (const change of uow.getChangeSets().filter(({ type }) => type.startsWith('update'))) {
      const { version } = this.unit.engine.model.entityOf(change.meta.class);
      const old: unknown = version && Reflect.get(change.entity, version.property);
      if (version && old instanceof Date)
        this.due.set(change, { property: version.property, least: new Date(+old + tickOf(version.column.type)) });
    }
  }

  async afterFlush({ em, uow }: FlushEventArgs): Promise<void> {
    for (const change of uow.getChangeSets()) {
      const due = this.due.get(change);
      if (!due || Reflect.get(change.entity, due.property) >= due.least) continue;
      const [wrapped, raised] = [helper(change.entity), { [due.property]: due.least }];
      await em.nativeUpdate(change.meta.class, wrapped.getPrimaryKey() as never, raised, { filters: false });
      Object.assign(change.entity, raised);
      Object.assign(wrapped.__originalEntityData ?? {}, raised);
    }
  }
}
