// An entity names a column's type. Only the database knows how that type compares, and under which collation.

import { relationBehind, relationsOf } from '../../model/entities.js';
import type { Column, Entity } from '../../model/model.js';
import { quote, tableName } from '../../model/quote.js';
import type { Collation, ValueType } from '../../model/values/value-type.js';
import { type Catalog, type CatalogColumn, findTable } from '../catalog.js';
import { collationOf } from '../queries/fragments.js';
import type { Query } from '../queries/query.js';
import type { Types } from '../queries/read-types.js';

type ColumnFacts = Pick<CatalogColumn, 'typeId'> & Partial<CatalogColumn>;

/** Corrects each column's `type`. A column that does not exist yet keeps what its entity says. */
export async function applyColumnFacts(entities: readonly Entity[], catalog: Catalog, query: Query): Promise<void> {
  const facts = new Map<Column, ColumnFacts>();
  for (const column of entities.flatMap(({ columns }) => columns)) {
    const relation = column.expression && column.readOnly ? undefined : relationBehind(column.table);
    const found = relation && findTable(catalog, relation)?.columns.find(({ name }) => name === column.name);
    if (found) facts.set(column, found);
  }
  for (const entity of entities) await probe(query, entity, facts);
  const typeIds = [...facts.values()].map(({ typeId }) => typeId);
  const types = await catalog.types.load(query, typeIds);
  const collations = await readCollations(query, [...facts.values()]);
  for (const [column, known] of facts) {
    const correct = (type: ValueType): ValueType => ({
      ...actualType(type, known, types),
      ...collated(collations.get(known.collation?.sql)),
    });
    column.isGenerated ||= Boolean(known.generated);
    const { stored } = column.type;
    if (!stored) column.type = correct(column.type);
    else {
      const { sql, exact, comparedAs, operators, collation, isNonCanonical, isComposite } = correct(stored);
      const corrected = { sql, exact, comparedAs, operators, collation, isNonCanonical, isComposite };
      column.type = { ...column.type, ...corrected, stored: { ...stored, ...corrected } };
    }
  }
  for (const entity of entities) {
    // Lookups and joins compare these columns on any row anyway, and lists need their indexes.
    const compared = [...entity.key, ...relationsOf(entity).flatMap(({ near }) => near)];
    for (const column of entity.columns.filter((it) => !compared.includes(it)))
      column.isComputedOnRead = facts.get(column)?.isComputedOnRead ?? !relationBehind(column.table);
  }
  for (const member of entities.flatMap(({ properties }) => [...properties.values()])) {
    if (member.kind !== 'field' || !member.hidden || !facts.get(member.column)?.isWriteOnly) continue;
    Object.assign(member.column, { isWriteOnly: true, expression: () => `null::${member.column.type.sql}` });
  }
}

/** Formulas and a virtual entity's own SELECT are in no catalogue, so PostgreSQL is asked about a row of NULLs. */
async function probe(query: Query, { table, columns }: Entity, facts: Map<Column, ColumnFacts>): Promise<void> {
  const unknown = columns.filter((it) => !facts.has(it) && (it.expression || !relationBehind(table)));
  if (unknown.length === 0) return;
  const cells = unknown.flatMap((column, index) => {
    const value = column.expression?.('t') ?? `t.${quote(column.name)}`;
    return [
      `pg_typeof(${value})::oid as t${index}`,
      `${collationOf(`to_regcollation(collation for (${value}::text))`)} as c${index}`,
    ];
  });
  const text = `select ${cells.join(', ')} from (select) one left join ${tableName(table)} t on false`;
  // The tables may not exist yet, or be closed to the connection's own role.
  const [row] = await query<Record<string, unknown>>(text).catch(() => []);
  if (!row) return;
  for (const [index, column] of unknown.entries())
    facts.set(column, { typeId: row[`t${index}`] as number, collation: row[`c${index}`] as Collation | null });
}

/** One object for each collation, by its name. Only a comparison shows whether a nondeterministic one ignores case. */
async function readCollations(
  query: Query,
  facts: readonly ColumnFacts[],
): Promise<Map<string | undefined, Collation>> {
  const collations = new Map(facts.flatMap(({ collation }) => collation ?? []).map((it) => [it.sql, it]));
  for (const collation of [...collations.values()].filter(({ isNonCanonical }) => isNonCanonical)) {
    const [row] = await query<{ same: boolean }>(`select 'a' = 'A' collate ${collation.sql} as same`);
    collation.ignoresCase = row?.same;
  }
  return collations;
}

function collated(collation: Collation | undefined): Partial<ValueType> {
  return collation?.isNonCanonical ? { collation, isNonCanonical: true } : { collation };
}

/** The declared type, comparing as the real one does. */
export function actualType(declared: ValueType, { typeId, type: typeText }: ColumnFacts, types: Types): ValueType {
  const [base, element] = [types.base(typeId), types.element(typeId)];
  const leaf = element ?? base;
  const type = { ...declared, exact: exactType(typeId, typeText, types) };
  if (declared.element && !element) return declared;
  if (!leaf.isUsable) {
    // This role cannot name the type's operators, and ORDER BY must agree with the comparisons of a cursor.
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
  // Only the padding of a char(n) is to be ignored. A cast to its length would cut a value that the column refuses.
  if (text?.startsWith('character(')) return text.endsWith('[]') ? 'text[]' : 'text';
  return ROUNDING.test(text ?? '') ? text : undefined;
}
