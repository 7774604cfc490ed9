import type { EntityMetadata, EntityProperty, MikroORM } from '@mikro-orm/core';
import { FullTextType } from '@mikro-orm/postgresql';
import { SetupError } from '../../model/errors.js';
import { customTypeOf } from './property-type.js';

/** Stops start-up on an ORM feature that generated fields would otherwise ignore. */
export function refuseUnsupported(orm: MikroORM, metas: readonly EntityMetadata[]): void {
  for (const subscriber of orm.em.getEventManager().getSubscribers()) {
    const event = ['onFlush', 'onLoad'].find((name) => name in subscriber);
    if (event) refuse(`The subscriber ${subscriber.constructor.name}`, `listens to ${event}`, EVENT_FIX);
  }
  for (const meta of metas) {
    if (meta.hooks.onLoad?.length) refuse(meta.className, 'has an onLoad hook', EVENT_FIX);
    if (meta.schema === '*') refuse(meta.className, "has the wildcard schema '*'", 'name its schema');
    if (meta.virtual && typeof meta.expression !== 'string') {
      refuse(meta.className, 'has a function as its expression', 'give the SELECT as a string');
    }
    for (const prop of Object.values(meta.properties)) refuseProperty(`${meta.className}.${prop.name}`, prop);
  }
}

/** What entities say that has no bearing on what is stored, and that the API leaves out. */
export function unservedFeatures(metas: readonly EntityMetadata[]): string[] {
  return metas.flatMap(({ className, properties }) =>
    Object.values(properties).flatMap((prop) => {
      const { name, kind, persist, formula, orderBy, where, hidden, embedded } = prop;
      if (kind === 'scalar' && persist === false && !formula && !hidden && !embedded)
        return `${className}.${name} is not stored, and so not served; compute it in a field of your own.`;
      if (prop.serializer && !hidden)
        return `${className}.${name} is served as it is stored, without its serializer; if that hides something, make it hidden.`;
      return orderBy || where
        ? `${className}.${name} is served without its orderBy or where; give those in the query.`
        : [];
    }),
  );
}

const EVENT_FIX = 'use the before and after hooks of create, update and delete, or a custom field';

function refuseProperty(name: string, prop: EntityProperty): void {
  const custom = customTypeOf(prop);
  if (custom?.convertToDatabaseValueSQL || custom?.convertToJSValueSQL) {
    refuse(name, 'has a type that converts in SQL', 'convert in JavaScript, or read it through a formula');
  }
  if (prop.customType instanceof FullTextType && (prop.onCreate || prop.onUpdate)) {
    refuse(name, 'is a full-text property that the ORM fills', 'make it a generated column');
  }
  if (prop.concurrencyCheck) refuse(name, 'has concurrencyCheck', 'use a version property');
  if (prop.embedded && prop.kind !== 'scalar' && prop.kind !== 'embedded') {
    refuse(name, 'is a relation inside an embeddable', 'move it to the entity');
  }
  if ('polymorphic' in prop && prop.polymorphic) refuse(name, 'is a polymorphic relation', 'use inheritance');
  if (prop.kind === '1:1' && prop.owner && prop.orphanRemoval) {
    refuse(name, 'has orphanRemoval on the owning side', 'delete its target in the mutation');
  }
}

function refuse(what: string, does: string, fix: string): never {
  throw new SetupError(`${what} ${does}, which ownside does not support; ${fix}.`);
}
