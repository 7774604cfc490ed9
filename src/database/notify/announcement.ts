// A commit's change notification. Any role may listen, so a value travels only as a hash, masked with a secret key.
import { hash, randomBytes } from 'node:crypto';
import { isRecord } from '../../util/collections.js';

/**
 * A message is a JSON list of the names of changed tables, or is empty for "any table". In format 2 the list ends with
 * an object of details, which servers of format 1 pass over.
 */
export const CHANGES_CHANNEL = 'ownside_changes';

/** A table that has this trigger announces its own changes. */
export const UPDATE_TRIGGER = 'ownside_announce_update';

/** Past this many rows of a table, live queries hear only that the table changed. */
export const MAX_LISTED_ROWS = 200;

const MAX_PAYLOAD_BYTES = 7999;

/** What changed in one table. A column that is not listed in `hashes` may have had any value. */
export interface TableChange {
  /** Set if rows were only updated, and only in these columns. */
  columns?: readonly string[];
  /** For some columns, the hashes of all values that changed rows had or have. */
  hashes: ReadonlyMap<string, ReadonlySet<number>>;
}

/** By table. Undefined when any table may have changed. */
export type ChangeNotification = ReadonlyMap<string, TableChange> | undefined;

export const WHOLE_TABLE: TableChange = { hashes: new Map() };

interface Details {
  /** Names the key. */
  k: number;
  /** Makes this message's masks its own. */
  n: string;
  t: Record<string, { c?: readonly string[]; v: Record<string, number[]> }>;
}

/** The first 30 bits of a text's SHA-256. The live triggers compute the same in SQL. */
export function hashOf(text: string): number {
  return Number.parseInt(hash('sha256', text).slice(0, 8), 16) >>> 2;
}

/** Masking twice lifts the mask. */
function masked(hashes: Iterable<number>, key: string, nonce: string, table: string, column: string): number[] {
  return [...hashes].map((valueHash, index) => valueHash ^ hashOf(`${key} ${nonce} ${table} ${column} ${index + 1}`));
}

export function writeNotification(notification: ChangeNotification, key: string): string {
  if (!notification) return '';
  const nonce = randomBytes(9).toString('base64');
  const tables = [...notification].map(([table, { columns, hashes }]) => {
    const lists = [...hashes].map(([column, some]): [string, number[]] => [
      column,
      masked(some, key, nonce, table, column),
    ]);
    return [table, { c: columns, v: Object.fromEntries(lists) }] as const;
  });
  const details: Details = { k: hashOf(key), n: nonce, t: Object.fromEntries(tables) };
  const longestLast = tables
    .flatMap(([, { v }]) => Object.keys(v).map((column) => ({ v, column, size: v[column]?.length ?? 0 })))
    .sort((a, b) => a.size - b.size);
  for (;;) {
    const payload = JSON.stringify([...notification.keys(), details]);
    if (Buffer.byteLength(payload) <= MAX_PAYLOAD_BYTES) return payload;
    const longest = longestLast.pop();
    if (!longest) break;
    delete longest.v[longest.column];
  }
  const names = JSON.stringify([...notification.keys()]);
  return Buffer.byteLength(names) <= MAX_PAYLOAD_BYTES ? names : '';
}

/** `keys` are by their hashes. Without the sender's key, the notification tells only of whole tables. */
export function readNotification(payload: string, keys: ReadonlyMap<number, string>): ChangeNotification {
  try {
    const entries: unknown[] = JSON.parse(payload);
    const details = entries.find(isRecord) as Details | undefined;
    const key = details && keys.get(details.k);
    const tableChange = (table: string): TableChange => {
      const given = key !== undefined && details && Object.hasOwn(details.t, table) ? details.t[table] : undefined;
      if (!given || !details || key === undefined) return WHOLE_TABLE;
      const lists = Object.entries(given.v).map(
        ([column, some]) => [column, new Set(masked(some, key, details.n, table, column))] as const,
      );
      return { columns: given.c && [...given.c], hashes: new Map(lists) };
    };
    return new Map(entries.filter((it) => typeof it === 'string').map((table) => [table, tableChange(table)]));
  } catch {
    return undefined;
  }
}
