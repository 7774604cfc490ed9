import type { MikroORM } from '@mikro-orm/core';
import type { DocumentNode } from 'graphql';
import type { Database } from '../database/database.js';
import type { Keyring } from '../database/notify/keyring.js';
import type { Replicas } from '../database/pool/replicas.js';
import { Session } from '../database/session/session.js';
import type { TransactionOptions } from '../database/session/transaction.js';
import type { Sql } from '../database/sql.js';
import { Policy } from '../model/access/policy.js';
import type { Limits } from '../model/limits.js';
import type { Viewer } from '../model/model.js';
import type { Lifecycle } from '../orm/runtime/lifecycle.js';
import type { OrmModel } from '../orm/to-model/build-model.js';
import type { IdempotencyKeys } from './idempotency.js';

export type Isolation = 'read committed' | 'serializable';

export interface InnerOptions<Variables = unknown> {
  variables?: Variables;
  operationName?: string;
}

export interface Announcer {
  keyring: Keyring;
  /** Some table has a trigger, a rule or a default that may write more, so every mutation reads the write counters. */
  hasSideEffects: boolean;
}

/** What all of an application's operations share. */
export interface Engine {
  model: OrmModel;
  orm: MikroORM;
  lifecycle: Lifecycle;
  /** The primary. */
  database: Database;
  replicas: Replicas;
  /** Set when authentication is configured: what no rule allows is then denied. */
  denyByDefault: boolean;
  /** The option `strict`: the safe defaults are on. */
  strict: boolean;
  /** The statement that gives a transaction its viewer's role and claims. */
  rowSecurity?(viewer: Viewer | null): Sql;
  limits: Limits;
  isolation: Isolation;
  /** Set when commits tell every server what they changed. */
  announcer?: Announcer;
  idempotency?: IdempotencyKeys;
  executeWithin(context: object, document: string | DocumentNode, options: InnerOptions): Promise<unknown>;
  /** Logs a fault whose details are masked for the client. */
  logError(error: unknown): void;
}

/** A session on the primary, unless `options` says otherwise, with the viewer's role if row-level security is on. */
export function openSession(
  engine: Engine,
  policy: Policy,
  options: Pick<TransactionOptions, 'mode'> & Partial<TransactionOptions>,
): Session {
  const setup = policy === Policy.trusted ? undefined : engine.rowSecurity?.(policy.viewer);
  const connect = options.connect ?? (() => engine.database.connect());
  return new Session({ ...options, connect, setup, limits: engine.limits });
}
