// What an entity's class does to a new instance.
import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';
import type { Cell, Column } from '../model/model.js';

type Constructor = new (...args: unknown[]) => Record<string, unknown>;

function sampleOf(prop: EntityProperty | undefined): unknown {
  if (prop?.targetMeta) return Object.create(prop.targetMeta.prototype);
  if (prop?.array) return [];
  const samples: Record<string, unknown> = { number: 1, bigint: 1n, boolean: true, Date: new Date() };
  return samples[prop?.runtimeType ?? ''] ?? 'sample';
}

/** The properties that the class gives a value, as in `createdAt = new Date()`, other than its constructor's parameters. */
export function initialisedProperties(meta: EntityMetadata): Set<string> {
  const parameters = (meta.constructorParams ?? []).map(String);
  const filledBy = (args: unknown[]): string[] => {
    const instance = new (meta.class as unknown as Constructor)(...args);
    return Object.keys(meta.properties).filter(
      (name) => Object.hasOwn(instance, name) && (instance[name] ?? null) !== null,
    );
  };
  try {
    return new Set(filledBy([]));
  } catch {
    // The constructor uses its arguments.
  }
  try {
    return new Set(
      filledBy(parameters.map((name) => sampleOf(meta.properties[name]))).filter((name) => !parameters.includes(name)),
    );
  } catch {
    return new Set();
  }
}

/** Whether the instance holds another value than it was given, as a hashed password, and not just a less exact one. */
export function wasTransformed({ type }: Column, given: Cell | undefined, held: Cell): boolean {
  if (given === undefined || given === null || held === null || type.element) return false;
  if (type.scalar === 'DateTime') return Math.abs(Date.parse(given) - Date.parse(held)) > 1;
  if (type.scalar === 'Decimal' || type.scalar === 'Float') return Math.abs(Number(given) - Number(held)) > 0;
  return (type.isText || Boolean(type.enum) || type.scalar === 'Int' || type.scalar === 'Boolean') && given !== held;
}
