import { EntitySchema, MetadataStorage } from '@mikro-orm/core';
import { MikroORM, type Options } from '@mikro-orm/postgresql';
import { connectionString } from '../database/url.js';
import { isRecord } from '../model/collections.js';
import { messageOf, SetupError } from '../model/errors.js';
import { LAZY_CONNECT, pgOptions } from './compat.js';
import { type EntityDefinition, type Exposure, isExposure, type OrmEntity } from './expose.js';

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
  const connection = databaseUrl && { connectionString: connectionString(databaseUrl) };
  try {
    return await MikroORM.init({
      ...LAZY_CONNECT,
      dbName: 'ownside',
      ensureDatabase: false,
      forceUtcTimezone: true,
      pool: { min: 0 },
      ...(connection ? { driverOptions: pgOptions(connection) } : {}),
      ...options,
      discovery: { warnWhenNoEntities: false, ...options.discovery },
      entities,
    });
  } catch (error) {
    throw new SetupError(`MikroORM cannot load the entities: ${messageOf(error)}`, { cause: error });
  }
}
