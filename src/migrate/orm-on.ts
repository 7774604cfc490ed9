import type { MikroORM } from '@mikro-orm/core';
import type { EntityDefinition } from '../orm/options/expose.js';
import { type OrmOptions, startOrm } from '../orm/start-orm.js';

const CONNECTION_OPTIONS = ['clientUrl', 'host', 'port', 'user', 'password', 'dbName', 'driverOptions', 'replicas'];

/** The same entities on another database. A migration's code reaches only that one, by whatever means it asks. */
export function ormOn(orm: MikroORM, url: string): Promise<MikroORM> {
  const { entities, ...options } = orm.config.getAll();
  const kept = Object.entries(options).filter(([name]) => !CONNECTION_OPTIONS.includes(name));
  return startOrm(entities as EntityDefinition[], url, Object.fromEntries(kept) as OrmOptions);
}
