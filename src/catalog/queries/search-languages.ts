import type { Database } from '../../database/database.js';
import type { Entity } from '../../model/model.js';
import { assertKnown } from '../../model/suggest.js';

const CONFIGURATIONS = `
  select cfgname as name from pg_ts_config where pg_ts_config_is_visible(oid)
  union select nspname || '.' || cfgname from pg_ts_config join pg_namespace n on n.oid = cfgnamespace`;

/** A misspelt language would fail every search. */
export async function assertSearchLanguages(entities: readonly Entity[], database: Database): Promise<void> {
  const searched = entities.filter(({ search }) => search?.language);
  if (searched.length === 0) return;
  const known = (await database.query<{ name: string }>(CONFIGURATIONS)).map(({ name }) => name);
  for (const { search, className } of searched) {
    const what = `a text search configuration of this database, for search.language in expose(${className})`;
    assertKnown([search?.language?.toLowerCase() ?? ''], known, what);
  }
}
