import { storedName } from '../../catalog/stored-name.js';
import { assertKnown } from '../../model/suggest.js';
import { byName, entityOf, find, isSame, nameOnly, sqlName, type Table } from '../schema/schema.js';
import { type Hint, isPivot, type RenameDetector } from './rename-detector.js';

export function renameEntity(detector: RenameDetector, hint: Hint): void {
  const { previous, actual, naming } = detector;
  const table = hint.value === '' ? undefined : detector.tableOf(hint.value);
  const names = [storedName(naming.classToTableName(hint.entity)), hint.entity];
  const old =
    previous.tables.find((it) => it.entities?.includes(hint.entity)) ??
    [...previous.tables, ...actual.tables].find((it) => names.includes(it.name));
  detector.newNames.set(hint.entity, hint.value);
  // The entity's table may have a name of its own, which stays.
  if (!old && !(table && find(previous.tables, table)))
    assertKnown([hint.entity], previous.tables.map(entityOf), 'an entity or a table of the last migration');
  if (old && !table) detector.dropped.add(old);
  if (old && table && !isSame(old, table))
    detector.insist(hint, { kind: 'table', from: nameOnly(old), to: nameOnly(table) });
}

const goneTables = ({ previous, desired, actual, dropped }: RenameDetector): Table[] =>
  previous.tables.filter((it) => !find(desired.tables, it) && !dropped.has(it) && find(actual.tables, it));

const newTables = ({ previous, desired, actual }: RenameDetector): Table[] =>
  desired.tables.filter((it) => !find(previous.tables, it) && !find(actual.tables, it));

/** A table whose entity has kept its name was renamed. One that shares most of its columns with a new one may have been. */
export async function findTables(detector: RenameDetector): Promise<void> {
  const likeness = (a: Table, b: Table): number =>
    a.columns.filter(({ name }) => byName(b.columns, name)).length / Math.max(a.columns.length, b.columns.length);
  const rename = (old: Table, table: Table): void => {
    detector.newNames.set(entityOf(old), entityOf(table));
    detector.add({ kind: 'table', from: nameOnly(old), to: nameOnly(table) });
  };
  for (const table of newTables(detector)) {
    const old = goneTables(detector).find((it) => it.entities && entityOf(it) === entityOf(table));
    if (old) rename(old, table);
  }
  for (const table of newTables(detector).filter((it) => !isPivot(it))) {
    const [old] = goneTables(detector).sort((a, b) => likeness(b, table) - likeness(a, table));
    if (!old || isPivot(old) || likeness(old, table) <= 0.5) continue;
    if (await detector.confirm(entityOf(old), entityOf(table), false, 'so its rows are lost')) rename(old, table);
  }
}

/** A pivot table is named for its owner and its property, and so follows a rename of either. */
export async function findPivots(detector: RenameDetector): Promise<void> {
  const { naming, newNames } = detector;
  const targets = ({ parts }: Table): string =>
    String(parts.flatMap(({ target }) => (target ? sqlName(target) : [])).sort());
  const oldName = (now: string, prefix = ''): string | undefined =>
    [...newNames]
      .find(([old, it]) => it === now && old.startsWith(prefix) && old.includes('.') === (prefix !== ''))?.[0]
      .slice(prefix.length);
  for (const table of newTables(detector).filter(isPivot)) {
    const [owner = '', property = ''] = entityOf(table).split('.');
    const [oldOwner, oldProperty] = [oldName(owner) ?? owner, oldName(property, `${owner}.`) ?? property];
    const names = [
      `${oldOwner}.${oldProperty}`,
      `${naming.classToTableName(oldOwner)}_${naming.propertyToColumnName(oldProperty)}`,
    ];
    const alike = goneTables(detector).filter(
      (it) => it.columns.length === table.columns.length && targets(it) === targets(table),
    );
    const certain = alike.find((it) => names.includes(entityOf(it)) || names.includes(it.name));
    const old = certain ?? alike[0];
    if (!old) continue;
    const title = isPivot(old)
      ? entityOf(old)
      : `${owner}.${old.name.replace(`${naming.classToTableName(oldOwner)}_`, '')}`;
    if (certain || (await detector.confirm(title, property, false, 'so its links are lost')))
      detector.add({ kind: 'table', from: nameOnly(old), to: nameOnly(table) });
  }
}
