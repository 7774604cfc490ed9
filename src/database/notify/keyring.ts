import { randomBytes } from 'node:crypto';
import type pg from 'pg';
import { hashOf } from './announcement.js';

export const LISTENER_NAME = 'ownside listener';

/** These sequences' values are the live triggers' key, which a role sees only with the right to read them. */
export const KEY_SEQUENCES = ['ownside_key_1', 'ownside_key_2'] as const;

const SHOWN_KEY = /^\/\* ownside key (\w+) \*\//;

const STORED_KEYS = `select string_agg(last_value::text, ' ' order by sequencename) as stored from pg_sequences
  where sequencename in ('${KEY_SEQUENCES.join("', '")}') group by schemaname`;

// A role that was set on connecting cannot see the login role's statements.
const SHOWN_KEYS = `set local role none; select query as shown from pg_stat_activity
  where application_name = '${LISTENER_NAME}' and usename = session_user and datname = current_database() order by backend_start`;

/**
 * The keys that mask announcements. Servers share theirs with no setting and nothing stored: each listener shows its
 * key in its last statement, and PostgreSQL shows a statement only to its own role.
 */
export class Keyring {
  /** The key that masks this server's announcements. */
  own = randomBytes(16).toString('hex');
  /** Every server's key, by its hash. */
  known = new Map<number, string>();
  private earlier: string[] = [];

  /** Shows this server's key, and learns the others'. All adopt the oldest listener's key, and so soon share one. */
  async exchange(listener: pg.Client): Promise<void> {
    const answer = await listener.query(`/* ownside key ${this.own} */ ${STORED_KEYS}; ${SHOWN_KEYS}`);
    const rows = [answer].flat().flatMap((it): { shown?: string | null; stored?: string | null }[] => it.rows);
    const shown = rows.flatMap((row) => SHOWN_KEY.exec(row.shown ?? '')?.[1] ?? []);
    const current = [this.own, ...shown, ...rows.flatMap(({ stored }) => stored ?? [])];
    this.known = new Map([...this.earlier, ...current].map((key) => [hashOf(key), key]));
    this.earlier = current;
    this.own = shown[0] ?? this.own;
  }
}
