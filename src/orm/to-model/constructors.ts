// What an entity's class does to a new instance.
import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';

type Constructor = new (...args: unknown[]) => Record<string, unknown>;

function sampleOf(prop: EntityProperty | undefined): unknown {
  if (prop?.targetMeta) return Object.create(prop.targetMeta.prototype);
  if (prop?.array || prop?.columnTypes[0]?.endsWith('[]')) return [];
  const samples: Record<string, unknown> = { number: 1, bigint: 1n, boolean: true, Date: new Date() };
  return samples[prop?.runtimeType ?? ''] ?? 'sample';
}

/** The properties that the class gives a value, as in `createdAt = new Date()`, other than its constructor's required parameters. */
export function initialisedProperties(meta: EntityMetadata): Set<string> {
  const required = (meta.constructorParams ?? []).slice(0, meta.class.length).map(String);
  try {
    const instance = new (meta.class as unknown as Constructor)(
      ...required.map((name) => (meta.properties[name] ? sampleOf(meta.properties[name]) : {})),
    );
    const isFilled = (name: string): boolean => Object.hasOwn(instance, name) && (instance[name] ?? null) !== null;
    return new Set(Object.keys(meta.properties).filter((name) => isFilled(name) && !required.includes(name)));
  } catch {
    return new Set();
  }
}
