import type pg from 'pg';
import { withClient } from '../driver/with-client.js';

const OWN = `c.relnamespace::regnamespace::text !~ '^(pg_|information_schema$)'
  and not exists (select from pg_depend where classid = 'pg_class'::regclass and objid = c.oid and deptype = 'e')`;

const RELATIONS = `select c.oid::regclass::text as name, c.relkind as kind, c.relispopulated as "isPopulated",
    (select string_agg(quote_ident(attname), ', ' order by attnum) from pg_attribute
      where attrelid = c.oid and attnum > 0 and not attisdropped and attgenerated = '') as columns
  from pg_class c where c.relkind in ('r', 'S', 'm') and ${OWN} order by c.oid`;

interface Relation {
  name: string;
  kind: 'r' | 'S' | 'm';
  isPopulated: boolean;
  columns: string | null;
}

/** Reads every table and sequence of a small database, and gives the way to put them back. It needs a superuser. */
export async function saveRows(url: string): Promise<() => Promise<void>> {
  const statements = await withClient(url, async (client) => {
    const { rows } = await client.query<Relation>(RELATIONS);
    const all: string[] = [];
    // A materialized view is refreshed after the tables that it reads.
    for (const relation of rows.toSorted((a, b) => Number(a.kind === 'm') - Number(b.kind === 'm')))
      all.push(...(await restoring(client, relation)));
    return all;
  });
  // As a replica, PostgreSQL runs no trigger and checks no foreign key, so the order of the tables does not matter.
  const script = ['set local session_replication_role = replica', ...statements].join(';\n');
  return async () => void (await withClient(url, (client) => client.query(script)));
}

async function restoring(client: pg.Client, { name, kind, isPopulated, columns }: Relation): Promise<string[]> {
  const read = async (expression: string): Promise<string | null> =>
    (await client.query(`select ${expression} as text from only ${name} saved`)).rows[0].text;
  if (kind === 'm') return [`refresh materialized view ${name} with ${isPopulated ? 'data' : 'no data'}`];
  if (kind === 'S')
    return [`select setval(${client.escapeLiteral(name)}, ${await read("last_value || ', ' || is_called")})`];
  const rows = columns && (await read('quote_literal(array_agg(saved.*))'));
  const insert = `insert into ${name} (${columns}) overriding system value select ${columns} from unnest(${rows}::${name}[])`;
  return [`delete from only ${name}`, ...(rows ? [insert] : [])];
}
