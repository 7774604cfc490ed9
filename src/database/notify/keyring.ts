import { randomBytes } from 'node:crypto';
import { tokenOf } from './announcement.js';

export const LISTENER_NAME = 'ownside listener';

/** These sequences' values are the live triggers' key, which a role sees only with the right to read them. */
export const KEY_SEQUENCES = ['ownside_key_1', 'ownside_key_2'] as const;

const SHOWN_KEY = /^\/\* ownside key (\w+) \*\//;

const FIND_KEYS = `
  select query as shown, null as stored, backend_start from pg_stat_activity
  where application_name = '${LISTENER_NAME}' and usename = session_user and datname = current_database()
  union all
  select null, string_agg(last_value::text, ' ' order by sequencename), null from pg_sequences
  where sequencename in ('${KEY_SEQUENCES.join("', '")}') group by schemaname order by 3`;

interface Asker {
  query<Row extends object>(text: string): Promise<{ rows: Row[] }>;
}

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
  async exchange(listener: Asker): Promise<void> {
    const { rows } = await listener.query<{ shown: string | null; stored: string | null }>(
      `/* ownside key ${this.own} */ ${FIND_KEYS}`,
    );
    const shown = rows.flatMap((row) => SHOWN_KEY.exec(row.shown ?? '')?.[1] ?? []);
    const current = [this.own, ...shown, ...rows.flatMap(({ stored }) => stored ?? [])];
    this.known = new Map([...this.earlier, ...current].map((key) => [tokenOf(key), key]));
    this.earlier = current;
    this.own = shown[0] ?? this.own;
  }
}
