// An entity names a column's type. Only the database knows how that type compares, and under which collation.
import type { Database } from '../../database/database.js';
import { relationBehind } from '../../model/entities.js';
import type { Column, Entity, Model } from '../../model/model.js';
import { quote, tableName } from '../../model/quote.js';
import type { Collation, ValueType } from '../../model/values/value-type.js';
import { groupBy } from '../../util/collections.js';
import { type Ask, Types } from './read-types.js';
import { assertSearchLanguages } from './search-languages.js';

interface ColumnFacts {
  typeId: number;
  /** As DDL, with its length or precision. */
  typeText?: string;
  collationId?: number;
  isWriteOnly?: boolean;
  isGenerated?: boolean;
}

const COLUMNS = `
  select n.nspname as schema, c.relname as table, pg_table_is_visible(c.oid) as "isOnPath", a.attname as name,
    a.atttypid as "typeId", format_type(a.atttypid, a.atttypmod) as "typeText", a.attcollation as "collationId",
    a.attgenerated <> '' as "isGenerated",
    not has_column_privilege(c.oid, a.attnum, 'select') and has_column_privilege(c.oid, a.attnum, 'insert, update') as "isWriteOnly"
  from pg_class c join pg_namespace n on n.oid = c.relnamespace join pg_attribute a on a.attrelid = c.oid
  where c.relname = any($1::name[]) and c.relkind in ('r', 'p', 'v', 'm', 'f') and a.attnum > 0 and not a.attisdropped`;

const COLLATIONS = `
  select oid as id, format('%s.%I', collnamespace::regnamespace, collname) as sql, not collisdeterministic as "isNonCanonical",
    current_setting('server_version_num')::int >= 180000 as "takesPatterns"
  from pg_collation where oid = any($1::oid[]) and has_schema_privilege(collnamespace, 'usage')`;

/** Corrects each column's `type` by the catalogue. A column that is not there yet keeps what its entity says. */
export async function learnColumns({ entities }: Model, database: Database): Promise<void> {
  const ask: Ask = (text, values) => database.query(text, values);
  await assertSearchLanguages(entities, database);
  const facts = await fromCatalog(ask, entities);
  for (const entity of entities) await probe(database, entity, facts);
  const all = [...facts.values()];
  const types = await Types.read(
    ask,
    all.map(({ typeId }) => typeId),
  );
  const collations = await readCollations(ask, all);
  for (const [column, known] of facts) {
    const correct = (type: ValueType): ValueType => ({
      ...learnedType(type, known, types),
      ...collated(collations.get(known.collationId ?? 0)),
    });
    column.isGenerated ||= known.isGenerated;
    const { stored } = column.type;
    if (!stored) column.type = correct(column.type);
    else {
      const { sql, exact, comparedAs, operators, collation, isNonCanonical, isComposite } = correct(stored);
      const learned = { sql, exact, comparedAs, operators, collation, isNonCanonical, isComposite };
      column.type = { ...column.type, ...learned, stored: { ...stored, ...learned } };
    }
  }
  for (const member of entities.flatMap(({ properties }) => [...properties.values()])) {
    if (member.kind !== 'field' || !member.hidden || !facts.get(member.column)?.isWriteOnly) continue;
    Object.assign(member.column, { isWriteOnly: true, expression: () => `null::${member.column.type.sql}` });
  }
}

async function fromCatalog(ask: Ask, entities: readonly Entity[]): Promise<Map<Column, ColumnFacts>> {
  type Row = ColumnFacts & { schema: string; table: string; isOnPath: boolean; name: string };
  const names = entities.flatMap(({ tables }) => tables.map((table) => relationBehind(table)?.name ?? ''));
  const byTable = groupBy(await ask<Row>(COLUMNS, [names]), (row) => row.table);
  const facts = new Map<Column, ColumnFacts>();
  for (const column of entities.flatMap(({ columns }) => columns)) {
    const table = column.expression && column.readOnly ? undefined : relationBehind(column.table);
    const row = byTable
      .get(table?.name ?? '')
      ?.find((it) => it.name === column.name && (table?.schema ? it.schema === table.schema : it.isOnPath));
    if (row) facts.set(column, row);
  }
  return facts;
}

/** Formulas and a virtual entity's own SELECT are in no catalogue, so PostgreSQL is asked about a row of NULLs. */
async function probe(database: Database, { table, columns }: Entity, facts: Map<Column, ColumnFacts>): Promise<void> {
  const unknown = columns.filter((it) => !facts.has(it) && (it.expression || !relationBehind(table)));
  if (unknown.length === 0) return;
  const cells = unknown.flatMap((column, index) => {
    const value = column.expression?.('t') ?? `t.${quote(column.name)}`;
    return [
      `pg_typeof(${value})::oid as t${index}`,
      `to_regcollation(collation for (${value}::text))::oid as c${index}`,
    ];
  });
  const text = `select ${cells.join(', ')} from (select) one left join ${tableName(table)} t on false`;
  // Its tables may not exist yet, or be closed to the connection's own role.
  const [row] = await database.query<Record<string, number>>(text).catch(() => []);
  for (const [index, column] of row ? unknown.entries() : [])
    facts.set(column, { typeId: row?.[`t${index}`] as number, collationId: row?.[`c${index}`] });
}

async function readCollations(ask: Ask, facts: readonly ColumnFacts[]): Promise<Map<number, Collation>> {
  const ids = [...new Set(facts.map(({ collationId }) => collationId ?? 0))];
  const collations = await ask<Collation & { id: number }>(COLLATIONS, [ids]);
  for (const collation of collations.filter(({ isNonCanonical }) => isNonCanonical)) {
    const [row] = await ask<{ same: boolean }>(`select 'a' = 'A' collate ${collation.sql} as same`);
    collation.ignoresCase = row?.same;
  }
  return new Map(collations.map((it) => [it.id, it]));
}

function collated(collation: Collation | undefined): Partial<ValueType> {
  return collation?.isNonCanonical ? { collation, isNonCanonical: true } : { collation };
}

/** The declared type, comparing as the real one does. */
export function learnedType(declared: ValueType, { typeId, typeText }: ColumnFacts, types: Types): ValueType {
  const [base, element] = [types.base(typeId), types.element(typeId)];
  const leaf = element ?? base;
  const type = { ...declared, exact: exactType(typeId, typeText, types) };
  if (declared.element && !element) return declared;
  if (!leaf.isUsable) {
    // Its operators cannot be named, and ORDER BY must agree with the comparisons of a cursor.
    return types.operators(typeId) ? { ...type, comparedAs: 'text', sql: 'text' } : declared;
  }
  // No cast leads from an array of arrays to an array of a domain over them.
  const isNested = leaf.elementId !== null;
  const sql = isNested ? types.sql(base) : types.sql(leaf) + (element ? '[]' : '');
  if (declared.scalar !== 'String') return type;
  // PostgreSQL finds no operators for a domain over an enum, nor for an array of a domain and one of its base type.
  const needsCast = types.sql(types.get(typeId)) !== sql && (element || leaf.kind === 'enum');
  const asText = declared.element ? 'text[]' : 'text';
  return {
    ...type,
    sql,
    comparedAs: types.isSortable(typeId) ? (needsCast ? sql : undefined) : asText,
    operators: types.operators(typeId),
    isComposite: base.kind === 'composite',
    isNonCanonical: declared.isNonCanonical || (leaf.kind !== 'enum' && leaf.schema !== 'pg_catalog'),
  };
}

/** The types whose length or precision changes a value as it is stored, where others refuse what does not fit. */
const ROUNDING = /^(numeric|time|timestamp)\(|^interval[( ]/;

function exactType(id: number, text: string | undefined, types: Types): string | undefined {
  const { kind, baseId, baseText } = types.get(id);
  if (kind === 'domain') return exactType(baseId, baseText, types);
  // Only its padding is to be ignored. A cast to its length would cut a value that the column refuses.
  if (text?.startsWith('character(')) return text.endsWith('[]') ? 'text[]' : 'text';
  return ROUNDING.test(text ?? '') ? text : undefined;
}
