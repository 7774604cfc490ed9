// A concurrent build that fails leaves its index behind, invalid. No query uses it, and if it is unique, it may take
// duplicates. `create index if not exists` then takes it for done.
import type pg from 'pg';

export interface InvalidIndex {
  name: string;
  /** Quoted and qualified as needed. */
  sql: string;
  isUnique: boolean;
  /** The index of a partitioned table is invalid, on purpose, until each partition's own is attached. */
  isPartitioned: boolean;
}

export async function readInvalidIndexes(client: pg.Client): Promise<InvalidIndex[]> {
  const { rows } = await client.query(
    `select relname as name, indexrelid::regclass::text as sql, indisunique as "isUnique", relkind = 'I' as "isPartitioned"
    from pg_index join pg_class on oid = indexrelid where not indisvalid order by 2`,
  );
  return rows;
}

/** For `check`, each as a sentence with its fix. */
export async function findInvalidIndexes(client: pg.Client): Promise<string[]> {
  return (await readInvalidIndexes(client)).map(({ sql, isUnique, isPartitioned }) => {
    const fix = isPartitioned
      ? 'attach an index for each partition'
      : `unless it is being built, drop it or run: reindex index concurrently ${sql};`;
    return `The index ${sql} is invalid, so no query uses it${isUnique ? ' and it may take duplicates' : ''}; ${fix}`;
  });
}
