// What a server's options and entities ask of the database beside their tables, each lack as a sentence with its fix.

import type pg from 'pg';
import { queryOn } from '../catalog/queries/query.js';
import { withClient } from '../database/driver/with-client.js';
import { UPDATE_TRIGGER } from '../database/notify/announcement.js';
import { assertHears } from '../database/notify/change-listener.js';
import { IDEMPOTENCY_TABLE } from '../database/own-tables.js';
import { announcedTables, selectHolders } from '../features/announcements/triggers.js';
import { additionsOf } from '../migrate/additions.js';
import { findLackingAdditions } from '../migrate/required-additions.js';
import { relationBehind } from '../model/entities.js';
import { SetupError } from '../model/errors.js';
import type { Model, Table } from '../model/model.js';
import { tableName } from '../model/quote.js';
import { LOCATE_TABLE } from '../operation/idempotency.js';
import type { Opened } from './project.js';

// The sequences that the entities name, and those of the columns' defaults, for the tables that the role may insert into.
const SEQUENCES = `
  with used(name, id) as (
    select name, to_regclass(name) from unnest($1::text[], $2::text[]) named(name, holder)
    where has_any_column_privilege(to_regclass(holder), 'insert')
    union select null, d.refobjid from unnest($3::text[]) holder join pg_attrdef a on a.adrelid = to_regclass(holder)
      join pg_depend d on d.classid = a.tableoid and d.objid = a.oid and d.refclassid = 'pg_class'::regclass and d.refobjsubid = 0
    where has_any_column_privilege(a.adrelid, 'insert')
  )
  select name, c.oid::regclass::text as found, quote_ident(current_user) as role
  from used left join pg_class c on c.oid = id and relkind = 'S'
  where case when c.oid is null then name is not null else not has_sequence_privilege(c.oid, 'usage, update') end order by 2, 1`;

export interface Readiness {
  /** What a migration would have made, for a database that has none. */
  missing: string[];
  /** What depends on the role or the URLs, which the server may be given otherwise. */
  obstacles: string[];
  /** Advice on triggers for live queries. The server runs without them. */
  unannounced: string[];
}

export function findReadiness({ application: { model }, options }: Opened): Promise<Readiness> {
  const { databaseUrl, directUrl = databaseUrl, idempotency, live, readOnly } = options;
  return withClient(databaseUrl, async (client) => {
    const { name, create } = IDEMPOTENCY_TABLE;
    const [found] = idempotency && !readOnly ? (await client.query(LOCATE_TABLE, [name])).rows : [{ isWritable: true }];
    const deaf = live ? await assertHears(directUrl, databaseUrl).then(() => [], sentenceOf) : [];
    const lacking = await findLackingAdditions(additionsOf(model, options), queryOn(client));
    return {
      missing: [
        ...(found ? [] : [`The idempotency option needs the table ${name}; run: ${create.join('; ')};`]),
        ...(lacking ? [lacking] : []),
      ],
      obstacles: [
        ...(found?.isWritable === false
          ? [`Grant select, insert, update and delete on ${name} to the role that serves.`]
          : []),
        ...deaf,
        ...(readOnly || options.rowSecurity?.role ? [] : await findUnusableSequences(client, model)),
      ],
      unannounced: await findUnannounced(client, model, Boolean(live)),
    };
  });
}

function sentenceOf(error: unknown): string[] {
  if (error instanceof SetupError) return [error.message];
  throw error;
}

async function findUnusableSequences(client: pg.Client, { entities }: Model): Promise<string[]> {
  const written = entities.filter(({ readOnly }) => !readOnly);
  const nameOf = (table: Table): string => tableName(relationBehind(table) ?? table);
  const drawn = written.flatMap(({ columns }) => columns.filter(({ sequence }) => sequence));
  const { rows } = await client.query(SEQUENCES, [
    drawn.map(({ sequence }) => sequence),
    drawn.map(({ table }) => nameOf(table)),
    written.flatMap(({ tables }) => tables.map(nameOf)),
  ]);
  return rows.map(({ name, found, role }) =>
    found
      ? `This role cannot draw keys from ${found}; run: grant usage on sequence ${found} to ${role};`
      : `The sequence ${name} does not exist; make it, or correct the "sequence" option.`,
  );
}

/** Triggers on some tables show that there are other writers. */
async function findUnannounced(client: pg.Client, model: Model, isLive: boolean): Promise<string[]> {
  const { rows } = await client.query<{ name: string; isAnnounced: boolean }>(
    `select name, bool_and(exists (select from pg_trigger where tgrelid = id and tgname = $1 and tgenabled in ('O', 'A'))) as "isAnnounced"
    from (${selectHolders(announcedTables(model))}) holder group by name order by name`,
    [UPDATE_TRIGGER],
  );
  const silent = rows.filter(({ isAnnounced }) => !isAnnounced).map(({ name }) => name);
  const fix = '"ownside migrate create --live-triggers" gives';
  if (silent.length < rows.length)
    return silent.map((name) => `Live queries miss what others write to ${name}; ${fix} its triggers.`);
  return isLive
    ? [`Live queries hear only what ownside writes; if anything else writes too, ${fix} the triggers.`]
    : [];
}
