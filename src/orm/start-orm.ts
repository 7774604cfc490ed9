import { EntitySchema, MetadataStorage } from '@mikro-orm/core';
import { MikroORM, type Options } from '@mikro-orm/postgresql';
import { parseUrl } from '../database/driver/url.js';
import { messageOf, SetupError } from '../model/errors.js';
import { isRecord } from '../util/collections.js';
import { driverOptions, LAZY_CONNECT } from './compat.js';
import { type EntityDefinition, type Exposure, isExposure, type OrmEntity } from './options/expose.js';

/** MikroORM's own options, such as `namingStrategy`, `subscribers` and `filters`. */
export type OrmOptions = Omit<Options, 'entities' | 'entitiesTs' | 'clientUrl' | 'driver'>;

export function isEntityDefinition(value: unknown): value is EntityDefinition {
  if (value instanceof EntitySchema) return true;
  if (typeof value !== 'function') return false;
  const metadata: unknown = MetadataStorage.getMetadata();
  return Object.values(metadata as object).some((meta) => isRecord(meta) && meta.class === value);
}

/** Discovers the entities. The ORM connects only if the application uses it outside an operation. */
export async function startOrm(
  given: readonly (EntityDefinition | Exposure)[],
  databaseUrl: string | undefined,
  options: OrmOptions = {},
): Promise<MikroORM> {
  const entities = [...new Set(given.map((it) => (isExposure(it) ? it.entity : it)))] as OrmEntity[];
  for (const entity of entities) if (entity instanceof EntitySchema) assertTargets(entity);
  const connection = databaseUrl && { driverOptions: driverOptions(parseUrl(databaseUrl).href) };
  try {
    return await MikroORM.init({
      ...LAZY_CONNECT,
      dbName: 'ownside',
      ensureDatabase: false,
      forceUtcTimezone: true,
      pool: { min: 0 },
      ...connection,
      ...options,
      discovery: { warnWhenNoEntities: false, ...options.discovery },
      entities,
    });
  } catch (error) {
    const hint = /'type' or 'entity'/.test(messageOf(error))
      ? ' If the project has a metadataProvider, give it in the "orm" option.'
      : '';
    throw new SetupError(`MikroORM cannot load the entities: ${messageOf(error)}${hint}`, { cause: error });
  }
}

/** Where two files import each other, one of them runs before the other's entity exists. */
function assertTargets({ meta }: EntitySchema): void {
  for (const [name, { entity }] of Object.entries<{ entity?: unknown }>(meta.properties)) {
    if (typeof entity === 'function' && entity() === undefined)
      throw new SetupError(
        `The target of ${meta.className}.${name} is not defined yet; write it as ${name}: () => p.manyToOne(...).`,
      );
  }
}
