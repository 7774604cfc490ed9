// A mutation with an idempotency key commits at most once: the key and the response are stored in its own transaction.
import { createHash } from 'node:crypto';
import { type DocumentNode, type ExecutionResult, print } from 'graphql';
import type { Database } from '../database/database.js';
import { IDEMPOTENCY_TABLE } from '../database/own-tables.js';
import type { Session } from '../database/session/session.js';
import { badInput, SetupError } from '../model/errors.js';
import type { Viewer } from '../model/model.js';
import { parseJson, stringifyJson } from '../model/values/json.js';
import { isRecord, remember } from '../util/collections.js';

const KEPT_FOR = '24 hours';
const SWEEP_MS = 10 * 60_000;
const SWEEP_ROWS = 1000;

/** The claims that may differ between a token and the one that refreshes it. */
const PASSING_CLAIMS = new Set(
  'exp iat nbf jti sid nonce auth_time at_hash c_hash acr amr aal fva session_id session_state origin_jti event_id uti rh aio'.split(
    ' ',
  ),
);

/** Gives no row if the table that `$1` names does not exist. */
export const LOCATE_TABLE = `
  select format('%I.%I', n.nspname, c.relname) as name,
    (select bool_and(has_table_privilege(c.oid, it)) from unnest('{select,insert,update,delete}'::text[]) it) as "isWritable"
  from pg_class c join pg_namespace n on n.oid = c.relnamespace where c.oid = to_regclass($1)`;

export interface KeyedRequest {
  key: string;
  viewer: Viewer | null;
  document: DocumentNode;
  operationName?: string;
  variables?: Record<string, unknown> | null;
}

const printed = new WeakMap<DocumentNode, string>();

const repeats = new WeakSet<object>();

/** Whether a result is a stored response, whose transaction must commit nothing. */
export function isRepeat(result: unknown): boolean {
  return repeats.has(result as object);
}

export class IdempotencyKeys {
  /** Qualified by its schema, since a viewer's settings may change the search path. */
  private table = '';
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly database: Database,
    private readonly logError: (error: unknown) => void,
  ) {}

  async start(hasMigrations: boolean): Promise<void> {
    const { name, create } = IDEMPOTENCY_TABLE;
    const [found] = await this.database.query<{ name: string; isWritable: boolean }>(LOCATE_TABLE, [name]);
    if (!found) {
      const fix = hasMigrations ? 'run "ownside migrate create" and "ownside migrate up", or' : 'first';
      throw new SetupError(`The idempotency option needs the table ${name}; ${fix} run:\n${create.join(';\n')};`);
    }
    if (!found.isWritable)
      throw new SetupError(`Grant select, insert, update and delete on ${found.name} to the role that serves.`);
    this.table = found.name;
    this.timer = setInterval(() => this.sweep(), SWEEP_MS).unref();
    void this.sweep();
  }

  /** Gives the stored response if the request has been committed before. Otherwise runs it, and stores its response. */
  async once(session: Session, request: KeyedRequest, run: () => Promise<ExecutionResult>): Promise<ExecutionResult> {
    const { table } = this;
    const { key, viewer, document, operationName, variables } = request;
    const claims = viewer && Object.fromEntries(Object.entries(viewer).filter(([name]) => !PASSING_CLAIMS.has(name)));
    // A person whose claims have changed still owns the key, so is refused: neither run twice, nor shown what they no longer may see.
    const id = digest([key, viewer?.sub === undefined ? claims : [viewer.iss, viewer.sub]]);
    const asked = digest([remember(printed, document, () => print(document)), operationName, variables ?? {}, claims]);
    const send = (text: string, ...params: string[]) => session.query({ text, params: [id, ...params] }, true);

    // The insert waits for a running request with the same key, then locks that request's row or, after a rollback, inserts its own.
    const claimed = await send(
      `insert into ${table} as k (id, request, expires_at) values ($1, $2, now() + interval '${KEPT_FOR}')
       on conflict (id) do update set request = excluded.request, expires_at = excluded.expires_at where k.expires_at <= now()`,
      asked,
    );
    if (claimed.rowCount === 0) {
      const [stored] = (await send(`select response from ${table} where id = $1 and request = $2`, asked)).rows;
      if (!stored) throw badInput('This Idempotency-Key was used for another request; give each request its own.');
      const response = parseJson(stored[0] as string) as ExecutionResult;
      repeats.add(response);
      return response;
    }
    const result = await run();
    await send(`update ${table} set response = $2 where id = $1`, stringifyJson(result));
    return result;
  }

  /** In small batches, and past rows that are in use, so that no mutation waits for the sweep. */
  private async sweep(): Promise<void> {
    const expired = `select id from ${this.table} where expires_at <= now() limit ${SWEEP_ROWS} for update skip locked`;
    try {
      for (let count = SWEEP_ROWS; count === SWEEP_ROWS && this.timer; )
        count = (await this.database.query(`delete from ${this.table} where id in (${expired}) returning 1`)).length;
    } catch (cause) {
      if (this.timer) this.logError(new Error('Expired idempotency keys could not be removed.', { cause }));
    }
  }

  close(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }
}

/** A hash that is the same on every server, whatever the order of an object's keys. */
function digest(value: unknown): string {
  const json = JSON.stringify(value, (_key, part: unknown) => {
    if (typeof part === 'bigint') return String(part);
    if (part instanceof Set || part instanceof Map) return [...part];
    return isRecord(part) ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1))) : part;
  });
  return createHash('sha256').update(json).digest('base64url');
}
