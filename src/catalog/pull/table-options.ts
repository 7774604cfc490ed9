// The "tables" option outlives a pull, since the functions in it cannot be written to the entities' files.
import type { EntityMetadata, MikroORM } from '@mikro-orm/core';
import { relationBehind } from '../../model/entities.js';
import { SetupError } from '../../model/errors.js';
import { assertKnown } from '../../model/suggest.js';
import { allMetadata, hasTablePerType, isRoot } from '../../orm/compat.js';
import { type EntityDefinition, type Exposure, exposure, isExposure } from '../../orm/options/expose.js';
import { GUARDS, MEMBER_GROUPS, mergeOptions } from '../../orm/options/merge-options.js';
import { definedName } from '../../orm/to-model/build-model.js';
import { isRecord } from '../../util/collections.js';
import type { TableOptions } from './entity-spec.js';

export type Tables = Record<string, TableOptions | false>;

const mapValues = <From, To>(record: Record<string, From>, map: (value: From) => To): Record<string, To> =>
  Object.fromEntries(Object.entries(record).map(([name, value]) => [name, map(value)]));

/** What the option says of each table, as said of its entity. */
export function exposuresOf(
  tables: Tables,
  orm: MikroORM,
  given: readonly (EntityDefinition | Exposure)[],
): Exposure[] {
  const definitions = given.map((it) => (isExposure(it) ? it.entity : it));
  const tableOf = ({ schema, tableName: name, virtual, expression }: EntityMetadata) =>
    relationBehind({ schema, name, query: virtual ? String(expression) : undefined });
  const metas = allMetadata(orm).filter((it) => !it.embeddable && (isRoot(it) || hasTablePerType(it)));
  const candidates = metas.flatMap((meta) => {
    const [table, entity] = [tableOf(meta), definitions.find((it) => definedName(it) === meta.className)];
    return table && entity ? { entity, names: [table.name, `${table.schema ?? 'public'}.${table.name}`] } : [];
  });
  const entitiesOf = (name: string): EntityDefinition[] =>
    candidates.filter(({ names }) => names.includes(name)).map(({ entity }) => entity);
  const entityOf = (name: string): EntityDefinition => {
    const known = candidates.flatMap(({ names }) => names);
    assertKnown([name], known, 'the table of an entity, as "tables" would need');
    const [entity, other] = entitiesOf(name) as [EntityDefinition, EntityDefinition?];
    if (!other) return entity;
    throw new SetupError(
      `"${name}" under "tables" fits both ${definedName(entity)} and ${definedName(other)}; put its schema in front, or use expose().`,
    );
  };
  return Object.entries(tables).flatMap(([name, options]) => {
    if (options === false) {
      if (entitiesOf(name).length === 0) return [];
      throw new SetupError(
        `"tables" leaves out ${name}, but it has an entity; run "ownside pull", or delete its file.`,
      );
    }
    const references = mapValues(options.references ?? {}, (it) => ({ ...it, target: () => entityOf(it.target) }));
    return exposure(entityOf(name), { ...options, references });
  });
}

function withoutGuards<T extends object>(options: T, isMember = false): T {
  const kept = Object.entries(options).flatMap(([name, value]) => {
    if (GUARDS.includes(name)) return [];
    if (isMember || !MEMBER_GROUPS.includes(name) || !isRecord(value)) return [[name, value]];
    const members = Object.entries(mapValues(value, (it) => withoutGuards(it ?? {}, true)));
    const saying = members.filter(([, it]) => Object.keys(it).length > 0);
    return saying.length > 0 ? [[name, Object.fromEntries(saying)]] : [];
  });
  return Object.fromEntries(kept);
}

function holdsCode(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return typeof value === 'function';
  return '~standard' in value || Object.values(value).some(holdsCode);
}

/** What `pull` can write. If any guard is code, all of them stay in the configuration, so that they are in one place. */
export function printablePart(tables: Tables): Tables {
  return holdsCode(tables) ? mapValues(tables, (options) => options && withoutGuards(options)) : tables;
}

/** What an earlier pull was told holds, wherever nothing else is said now. */
export function mergeTables(earlier: Tables, now: Tables): Tables {
  return mergeOptions(earlier, now, (_table, before, after) =>
    before && after ? mergeOptions(before, after, (_path, _old, value) => value) : after,
  );
}
