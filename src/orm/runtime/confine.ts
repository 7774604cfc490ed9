// Left alone, several of the ORM's methods would take a connection of its own, and write outside the operation.

import type { ForkOptions, TransactionOptions } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import type { Session } from '../../database/session/session.js';
import { remember } from '../../util/collections.js';

type Driver = ReturnType<EntityManager['getDriver']>;
type Config = EntityManager['config'];

/** What the connections of both majors have, loosely. */
interface OrmConnection {
  execute(query: unknown, params: unknown, method: unknown, context: unknown, ...rest: unknown[]): unknown;
  stream?(query: unknown, params: unknown, context: unknown, ...rest: unknown[]): unknown;
  begin(options: TransactionOptions): Promise<unknown>;
  commit(context: unknown): Promise<void>;
  rollback(context: unknown): Promise<void>;
}

const ISOLATION = { snapshot: 'repeatable read', 'read committed': 'read committed', serializable: 'serializable' };
const LEAVING: readonly unknown[] = ['requires_new', 'not_supported'];

/** Comments, strings and quoted names, in which a semicolon ends nothing. */
const QUOTED =
  /--.*|\/\*[\s\S]*?\*\/|\b[eE]'[^'\\]*(?:(?:\\[\s\S]|'')[^'\\]*)*'|'[^']*'|"[^"]*"|(?<![\w$])(\$\w*\$)[\s\S]*?\1/g;
const CONTROL =
  /(?:^|;)\s*(commit|end|abort|rollback(?!\s+((work|transaction)\s+)?to\b)|prepare\s+transaction|set\s+(local\s+|session\s+)?transaction(_\w+)?)\b/i;

/** Refuses SQL that would end the operation's transaction, or change its kind. */
export function assertStaysInside(text: string): void {
  const isOnePlainStatement = /^\s*(select|insert|update|delete|with)\b/i.test(text) && !text.includes(';');
  const found = !isOnePlainStatement && CONTROL.exec(text.replace(QUOTED, ' '))?.[1];
  if (found)
    throw new Error(`"${found}" cannot be sent, since the operation is one transaction; use em.transactional.`);
}

function assertSameKind({ isolationLevel, readOnly, propagation }: TransactionOptions, { mode }: Session): void {
  const refuse = (option: string): Error =>
    new Error(`${option} cannot be honoured: this is a savepoint in the operation's ${ISOLATION[mode]} transaction.`);
  if (isolationLevel && isolationLevel !== ISOLATION[mode]) throw refuse(`isolationLevel "${isolationLevel}"`);
  if (readOnly && mode !== 'snapshot') throw refuse('readOnly');
  if (LEAVING.includes(propagation)) throw refuse(`propagation "${propagation}"`);
}

/** The driver with only one connection, on which everything runs in `context` and every transaction is a savepoint. */
export function confinedDriver(driver: Driver, context: unknown, session: Session): Driver {
  const shared = driver.getConnection() as unknown as OrmConnection;
  const nothing = async (): Promise<void> => {};
  // The work is left to the shared connection, since version 7 has #private members, which `Object.create` omits.
  const connection: OrmConnection = Object.assign(Object.create(shared), {
    getKnex: () => context,
    getClient: () => context,
    getNativeClient() {
      throw new Error("getNativeClient would reach past the operation's transaction; use em.execute.");
    },
    connect: nothing,
    ensureConnection: nothing,
    close: nothing,
    execute: (query, params, method, given, ...rest) =>
      shared.execute(query, params, method, given ?? context, ...rest),
    stream: (query, params, given, ...rest) => shared.stream?.(query, params, given ?? context, ...rest),
    // With no broadcaster, since subscribers are told of the operation's transaction and not of its savepoints.
    async begin(options = {}) {
      assertSameKind(options, session);
      return shared.begin({ ctx: options.ctx ?? context });
    },
    commit: (savepoint) => shared.commit(savepoint),
    rollback: (savepoint) => shared.rollback(savepoint),
  } as OrmConnection);
  return Object.assign(Object.create(driver), { connection, replicas: [] });
}

const boundConfigs = new WeakMap<Config, Config>();

/** A view of the ORM's configuration that hands out another driver. */
export function configWith(config: Config, driver: Driver): Config {
  const bound = remember(boundConfigs, config, () => {
    const members = Object.entries(Object.getOwnPropertyDescriptors(Object.getPrototypeOf(config)));
    const methods = members.filter(([, { value }]) => typeof value === 'function');
    return Object.assign(
      Object.create(config),
      Object.fromEntries(methods.map(([name, it]) => [name, it.value.bind(config)])),
    );
  });
  return Object.assign(Object.create(bound), { getDriver: () => driver });
}

export function confined(em: EntityManager, session: Session): EntityManager {
  const fork = em.fork.bind(em);
  const transactional = em.transactional.bind(em);
  const send = async (text: string): Promise<void> => void (await em.execute(text));
  return Object.assign(em, {
    fork: (options?: ForkOptions) => confined(fork({ ...options, keepTransactionContext: true }), session),
    async transactional(work: never, options: TransactionOptions = {}) {
      assertSameKind(options, session);
      return transactional(work, options);
    },
    async begin(options: TransactionOptions = {}) {
      assertSameKind(options, session);
      await em.flush();
      await send('savepoint application');
    },
    commit: () => em.flush().then(() => send('release savepoint application')),
    async rollback() {
      await send('rollback to savepoint application');
      await send('release savepoint application');
      em.clear();
    },
  });
}
