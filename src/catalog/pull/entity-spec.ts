import { defineEntity } from '@mikro-orm/core';
import {
  type EntityDefinition,
  type EntityOptions,
  type Exposure,
  exposure,
  type ReferenceOptions,
} from '../../orm/options/expose.js';

/** `expose`'s options for a table that has no entity file. A reference names its target by its table. */
export interface TableOptions extends Omit<EntityOptions, 'references'> {
  references?: Record<string, Omit<ReferenceOptions, 'target'> & { target: string }>;
}

/** One call in a chain such as `p.string().length(40).nullable()`. */
export type Call = readonly [method: string, ...args: unknown[]];

/** Source text, to be printed as it is, and what it evaluates to. */
export class Code {
  constructor(
    readonly text: string,
    readonly value?: unknown,
  ) {}
}

export interface PropertySpec {
  /** The class that a relation points at; it is the first call's argument. */
  target?: string;
  calls: Call[];
}

/** An entity as plain data. It is made in memory for `serve` and printed by `pull`, so the two cannot differ. */
export interface EntitySpec {
  className: string;
  /** `defineEntity`'s options other than `name` and `properties`. */
  definition: Record<string, unknown>;
  properties: Map<string, PropertySpec>;
  /** Here a reference's target is a class name. */
  options: TableOptions;
}

type Chain = Record<string, (...args: unknown[]) => Chain>;

export function instantiate(specs: readonly EntitySpec[]): Exposure[] {
  const entities = new Map<string, EntityDefinition>();
  const build = (calls: readonly Call[]): Chain =>
    calls.reduce(
      (chain, [method, ...args]) =>
        (chain[method] as Chain[string])(...args.map((it) => (it instanceof Code ? it.value : it))),
      defineEntity.properties as unknown as Chain,
    );
  return specs.map(({ className, definition, properties, options }) => {
    const built = [...properties].map(([name, { target, calls }]) => {
      const [[method] = [''], ...rest] = calls;
      return [name, target ? () => build([[method, entities.get(target)], ...rest]) : build(calls)];
    });
    const entity = defineEntity({
      name: className,
      ...definition,
      properties: Object.fromEntries(built),
    }) as EntityDefinition;
    entities.set(className, entity);
    const references = Object.entries(options.references ?? {}).map(([name, reference]) => [
      name,
      { ...reference, target: () => entities.get(reference.target) },
    ]);
    return exposure(entity, { ...options, references: Object.fromEntries(references) });
  });
}
