import { assertKnown } from '../../model/suggest.js';
import { columnTitle, propertyTitle } from '../plan/column-steps.js';
import {
  byName,
  type Column,
  type EnumType,
  entityOf,
  find,
  isOfType,
  nameOnly,
  type Table,
} from '../schema/schema.js';
import { type Findings, type Hint, propertiesOf } from './findings.js';

const columnsOf = ({ wanted }: Findings, type: EnumType): [Table, Column][] =>
  wanted.tables.flatMap((table) =>
    table.columns.filter((it) => isOfType(it, type)).map((it): [Table, Column] => [table, it]),
  );

/** A type that is gone was renamed if a column that had it now has one that is new. */
export function findTypes(findings: Findings): void {
  const { wanted, known, stored } = findings;
  for (const type of wanted.enums.filter((it) => !find(known.enums, it) && !find(stored.enums, it))) {
    const before = columnsOf(findings, type).flatMap(
      ([table, { name }]) => byName(find(known.tables, table)?.columns, name) ?? [],
    );
    const old = known.enums.find((it) => !find(wanted.enums, it) && before.some((column) => isOfType(column, it)));
    if (old) findings.add({ kind: 'type', from: nameOnly(old), to: nameOnly(type) });
  }
}

function labelsOf(
  { wanted, known, stored }: Findings,
  table: Table,
  column: Column,
): { type?: EnumType; now: string[]; old: string[] } {
  const type = wanted.enums.find((it) => isOfType(column, it));
  const before = [known, stored].flatMap((schema) => {
    const old = byName(find(schema.tables, table)?.columns, column.name);
    return (old && (old.labels ?? schema.enums.find((it) => isOfType(old, it))?.labels)) ?? [];
  });
  return { type, now: type?.labels ?? column.labels ?? [], old: [...new Set(before)] };
}

/** A type's label is renamed where it can be. Otherwise the rows move. */
function relabel(findings: Findings, table: Table, column: Column, from: string, to: string): void {
  const { type, old, now } = labelsOf(findings, table, column);
  if (type && !old.includes(to) && !now.includes(from) && findings.add({ kind: 'label', of: nameOnly(type), from, to }))
    return;
  for (const [holder, { name }] of type ? columnsOf(findings, type) : [[table, column] as const])
    findings.moves.push({ table: holder, column: name, from, to });
}

export function renameLabel(findings: Findings, { entity, path, value }: Hint): void {
  const table = findings.tableOf(entity);
  const [property = '', ...rest] = path.split('.');
  const current = [findings.newNames.get(`${entityOf(table)}.${property}`) ?? property, ...rest].join('.');
  const column = table.columns.find((it) => current.startsWith(`${it.property}.`)) as Column;
  if (!column) assertKnown([path], propertiesOf(table), `a property of ${entity}, or a label of one`);
  const from = current.slice(`${column.property}.`.length);
  const { now, old } = labelsOf(findings, table, column);
  if (old.length > 0) assertKnown([from], old, `a label that ${entity}.${property} had`);
  if (value === '' && !now.includes('')) return void findings.dropped.add(columnTitle(table, column) + from);
  assertKnown([value], now, `a label of ${entity}.${property}`);
  relabel(findings, table, column, from, value);
}

/** A label that makes way for a new one may have been renamed. */
export async function findLabels(findings: Findings): Promise<void> {
  const seen = new Set<EnumType | undefined>();
  for (const table of findings.wanted.tables) {
    for (const column of table.columns) {
      const { type, now, old } = labelsOf(findings, table, column);
      if (old.length === 0 || (type && seen.has(type))) continue;
      seen.add(type);
      const moves = findings.moves.filter((it) => it.table === table && it.column === column.name);
      const isSettled = (label: string): boolean =>
        moves.some(({ from, to }) => from === label || to === label) ||
        findings.dropped.has(columnTitle(table, column) + label);
      const gone = old.filter((it) => !now.includes(it) && !isSettled(it));
      const added = now.filter((it) => !old.includes(it) && !isSettled(it));
      for (const from of gone) {
        const to =
          added.find((it) => now.indexOf(it) === old.indexOf(from)) ?? (gone.length === 1 ? added[0] : undefined);
        const title = `${propertyTitle(table, column)}.${from}`;
        if (to !== undefined && (await findings.confirm(title, to, false, 'so no row may still have it')))
          relabel(findings, table, column, from, to);
      }
    }
  }
}
