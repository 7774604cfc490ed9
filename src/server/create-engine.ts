import { Database } from '../database/database.js';
import { Replicas } from '../database/pool/replicas.js';
import type { Sql } from '../database/sql.js';
import { DEFAULT_LIMITS } from '../model/limits.js';
import type { Viewer } from '../model/model.js';
import type { Engine } from '../operation/engine.js';
import { IdempotencyKeys } from '../operation/idempotency.js';
import { Lifecycle } from '../orm/runtime/lifecycle.js';
import { withoutUndefined } from '../util/collections.js';
import { type Application, deniesByDefault } from './application.js';
import type { OwnsideOptions, RowSecurityOptions } from './options.js';

export function createEngine(
  { orm, model }: Application,
  options: OwnsideOptions & { poolSize: number },
  logError: Engine['logError'],
  executeWithin: Engine['executeWithin'],
): Engine {
  const limits = { ...DEFAULT_LIMITS, ...withoutUndefined(options.limits ?? {}) };
  const { poolSize, rowSecurity, replicaUrls = [] } = options;
  const pool = { poolSize, connectionTimeoutMs: limits.connectionTimeoutMs };
  const database = new Database({ ...pool, url: options.databaseUrl });
  const replicas = replicaUrls.map((url) => new Database({ ...pool, url, isReplica: true }));
  return {
    orm,
    model,
    limits,
    logError,
    executeWithin,
    lifecycle: new Lifecycle(orm, model.metadata),
    database,
    idempotency: options.idempotency && !options.readOnly ? new IdempotencyKeys(database, logError) : undefined,
    replicas: new Replicas(replicas, logError),
    isolation: options.isolation ?? 'read committed',
    denyByDefault: deniesByDefault(options),
    strict: options.strict ?? false,
    rowSecurity: rowSecurity && ((viewer) => rowSecuritySetup(rowSecurity, viewer)),
  };
}

/** The settings are local to the transaction, so nothing stays on the pooled connection. */
function rowSecuritySetup({ role, settings }: RowSecurityOptions, viewer: Viewer | null): Sql {
  const values = Object.entries(settings?.(viewer) ?? { 'request.jwt.claims': JSON.stringify(viewer ?? {}) });
  if (role) {
    const name = role(viewer);
    // NULL and "none" both mean the connection's own role, which the policies may not bind.
    if (!name || name === 'none') throw new Error('rowSecurity.role gave no role; it must give one for every viewer.');
    values.push(['role', name]);
  }
  const calls = values.map((_, index) => `set_config($${2 * index + 1}, $${2 * index + 2}, true)`);
  return { text: `select ${calls.join(', ')}`, params: values.flat() };
}
