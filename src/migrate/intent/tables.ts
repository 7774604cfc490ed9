import { storedName } from '../../catalog/stored-name.js';
import { assertKnown } from '../../model/suggest.js';
import { byName, entityOf, find, isSame, nameOnly, sqlName, type Table } from '../schema/schema.js';
import { type Findings, type Hint, isPivot } from './findings.js';

export function renameEntity(findings: Findings, hint: Hint): void {
  const { known, stored, naming } = findings;
  const table = hint.value === '' ? undefined : findings.tableOf(hint.value);
  const names = [storedName(naming.classToTableName(hint.entity)), hint.entity];
  const old =
    known.tables.find((it) => it.entities?.includes(hint.entity)) ??
    [...known.tables, ...stored.tables].find((it) => names.includes(it.name));
  findings.newNames.set(hint.entity, hint.value);
  // Its table may have a name of its own, which stays.
  if (!old && !(table && find(known.tables, table)))
    assertKnown([hint.entity], known.tables.map(entityOf), 'an entity or a table of the last migration');
  if (old && !table) findings.dropped.add(old);
  if (old && table && !isSame(old, table))
    findings.insist(hint, { kind: 'table', from: nameOnly(old), to: nameOnly(table) });
}

const goneTables = ({ known, wanted, stored, dropped }: Findings): Table[] =>
  known.tables.filter((it) => !find(wanted.tables, it) && !dropped.has(it) && find(stored.tables, it));

const newTables = ({ known, wanted, stored }: Findings): Table[] =>
  wanted.tables.filter((it) => !find(known.tables, it) && !find(stored.tables, it));

/** A table whose entity has kept its name was renamed. One that shares most of its columns with a new one may have been. */
export async function findTables(findings: Findings): Promise<void> {
  const likeness = (a: Table, b: Table): number =>
    a.columns.filter(({ name }) => byName(b.columns, name)).length / Math.max(a.columns.length, b.columns.length);
  const rename = (old: Table, table: Table): void => {
    findings.newNames.set(entityOf(old), entityOf(table));
    findings.add({ kind: 'table', from: nameOnly(old), to: nameOnly(table) });
  };
  for (const table of newTables(findings)) {
    const old = goneTables(findings).find((it) => it.entities && entityOf(it) === entityOf(table));
    if (old) rename(old, table);
  }
  for (const table of newTables(findings).filter((it) => !isPivot(it))) {
    const [old] = goneTables(findings).sort((a, b) => likeness(b, table) - likeness(a, table));
    if (!old || isPivot(old) || likeness(old, table) <= 0.5) continue;
    if (await findings.confirm(entityOf(old), entityOf(table), false, 'so its rows are lost')) rename(old, table);
  }
}

/** A pivot table is named for its owner and its property, and so follows a rename of either. */
export async function findPivots(findings: Findings): Promise<void> {
  const { naming, newNames } = findings;
  const targets = ({ parts }: Table): string =>
    String(parts.flatMap(({ target }) => (target ? sqlName(target) : [])).sort());
  const oldName = (now: string, prefix = ''): string | undefined =>
    [...newNames]
      .find(([old, it]) => it === now && old.startsWith(prefix) && old.includes('.') === (prefix !== ''))?.[0]
      .slice(prefix.length);
  for (const table of newTables(findings).filter(isPivot)) {
    const [owner = '', property = ''] = entityOf(table).split('.');
    const [oldOwner, oldProperty] = [oldName(owner) ?? owner, oldName(property, `${owner}.`) ?? property];
    const names = [
      `${oldOwner}.${oldProperty}`,
      `${naming.classToTableName(oldOwner)}_${naming.propertyToColumnName(oldProperty)}`,
    ];
    const alike = goneTables(findings).filter(
      (it) => it.columns.length === table.columns.length && targets(it) === targets(table),
    );
    const certain = alike.find((it) => names.includes(entityOf(it)) || names.includes(it.name));
    const old = certain ?? alike[0];
    if (!old) continue;
    const title = isPivot(old)
      ? entityOf(old)
      : `${owner}.${old.name.replace(`${naming.classToTableName(oldOwner)}_`, '')}`;
    if (certain || (await findings.confirm(title, property, false, 'so its links are lost')))
      findings.add({ kind: 'table', from: nameOnly(old), to: nameOnly(table) });
  }
}
