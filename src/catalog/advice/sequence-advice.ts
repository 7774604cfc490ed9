// Signs that ownside and Hibernate do not take a table's keys from the same place.

import { KEY_SEQUENCES } from '../../database/notify/keyring.js';
import { quote, tableName } from '../../model/quote.js';
import type { Catalog, CatalogColumn, CatalogTable } from '../catalog.js';
import { isInteger, unfilledKeyOf } from '../conventions/convention.js';
import type { EntitySpec } from '../pull/entity-spec.js';
import type { Query } from '../queries/query.js';

interface SequenceKey {
  table: CatalogTable;
  column: CatalogColumn;
  property: string;
  sequence: string | undefined;
}

const optionFor = (table: string, property: string): string =>
  `tables: { ${table}: { fields: { ${property}: { sequence: '…', readOnly: true } } } }`;

/** Each note is a sentence with its fix. */
export async function adviseOnSequences(
  catalog: Catalog,
  specs: readonly EntitySpec[],
  query: Query,
): Promise<string[]> {
  const keys = specs.flatMap((spec) => sequenceKeyOf(spec, catalog));
  const notes: string[] = [];
  for (const key of keys) {
    if (!(await isAheadOfSequence(key, query))) continue;
    const { table, property, sequence } = key;
    notes.push(
      `${table.schema}.${table.name} has keys that ${sequence} has not given out, as under a hilo optimizer or another sequence, so new keys may collide; move it on with setval and use a pooled optimizer, or name the right one with ${optionFor(JSON.stringify(table.name), property)}.`,
    );
  }
  const used = await query<{ id: number }>('select to_regclass(name)::oid as id from unnest($1::text[]) name', [
    keys.flatMap(({ sequence }) => sequence ?? []),
  ]);
  const unused = catalog.sequences.filter(
    ({ id, schema, name, fillsColumn }) =>
      !fillsColumn &&
      !KEY_SEQUENCES.some((own) => own === name) &&
      !used.some((it) => it.id === id) &&
      keys.some(({ table }) => table.schema === schema),
  );
  for (const { schema, name } of unused)
    notes.push(
      `No key is drawn from the sequence ${schema}.${name}; if Hibernate draws a table's from it, say so with ${optionFor('…', 'id')}.`,
    );
  return notes;
}

function sequenceKeyOf({ definition, properties, options }: EntitySpec, { tables }: Catalog): SequenceKey[] {
  const table = tables.find(({ schema, name }) => schema === definition.schema && name === definition.tableName);
  const column = table && unfilledKeyOf(table);
  const [property] = [...properties].find(([, { calls }]) => calls.some(([method]) => method === 'primary')) ?? [];
  if (!column || !property || !isInteger(column)) return [];
  return [{ table, column, property, sequence: options.fields?.[property]?.sequence }];
}

/** No pooled optimizer gives a key beyond the block of the sequence's last value. */
async function isAheadOfSequence({ table, column, sequence }: SequenceKey, query: Query): Promise<boolean> {
  if (sequence === undefined) return false;
  // Advice stops nothing: the role may lack a privilege, a policy may want a viewer, or a migration may hold the table.
  await query("begin read only; set local lock_timeout = '100ms'");
  const rows = await query(
    `select from pg_sequence where seqrelid = to_regclass($1) and seqincrement > 0
      and (select max(${quote(column.name)}) from ${tableName(table)})
        >= coalesce(pg_sequence_last_value(seqrelid), seqstart)::numeric + seqincrement`,
    [sequence],
  ).catch(() => []);
  await query('rollback');
  return rows.length > 0;
}
