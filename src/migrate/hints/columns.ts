import { camelCase } from '../../model/naming/names.js';
import { assertKnown } from '../../model/suggest.js';
import type { Normalizer } from '../plan/normalizer.js';
import { byName, type Column, entityOf, find, isSame, type Named, nameOnly, type Table } from '../schema/schema.js';
import { type Hint, isPivot, propertiesOf, type RenameDetector } from './rename-detector.js';

const isUnder = ({ property }: Column, path: string): boolean =>
  property === path || Boolean(property?.startsWith(`${path}.`));

const targetOf = ({ parts }: Table, { name }: Column): Named | undefined =>
  parts.find((it) => it.target && it.columns.includes(name))?.target;

/** Where no snapshot says, a property is taken to be named for its column. */
const propertyOf = (table: Table, column: Column): string =>
  column.property ?? camelCase(targetOf(table, column) ? column.name.replace(/_id$/, '') : column.name);

/** Gives false if the hint is not about a property, and so must be about a label. */
export function renameProperty(detector: RenameDetector, hint: Hint): boolean {
  const { path, value } = hint;
  const table = detector.tableOf(hint.entity);
  const [previous, actual] = [find(detector.previous.tables, table), find(detector.actual.tables, table)];
  const candidates = [...(previous?.columns ?? []), ...(actual?.columns ?? [])];
  const snake = (property: string): string => detector.naming.propertyToColumnName(property.replaceAll('.', '_'));
  const had = previous?.columns.map((it) => propertyOf(previous, it)) ?? [];
  const refuse = (): void => assertKnown([path], had, `a property that ${hint.entity} had`);
  if (value === '') {
    const old = candidates.filter(
      (it) => isUnder(it, path) || [path, snake(path), `${snake(path)}_id`].includes(it.name),
    );
    for (const column of old) detector.dropped.add(column);
    if (old.length === 0 && !path.includes('.')) refuse();
    return old.length > 0;
  }

  const now = path.replace(/[^.]*$/, () => value.replace(/^.*\./, ''));
  const columns = table.columns.filter((it) => isUnder(it, now) || it.name === now);
  const hasPivot = detector.desired.tables.some((it) => entityOf(it) === `${entityOf(table)}.${now}`);
  if (columns.length === 0 && !hasPivot) {
    if (path.includes('.')) return false;
    assertKnown([now], propertiesOf(table), `a property of ${hint.entity}`);
  }
  detector.newNames.set(`${entityOf(table)}.${path}`, now);
  const sources = columns.map((column) => {
    const position = columns.filter((it) => it.property === column.property).indexOf(column);
    const described = previous?.columns.filter((it) => it.property === column.property?.replace(now, () => path))[
      position
    ];
    const names = [column.name.replace(snake(now), () => snake(path)), snake(path), path, column.name];
    return (described ?? names.map((name) => byName(candidates, name)).find(Boolean))?.name;
  });
  if (!hasPivot && !sources.some(Boolean)) refuse();
  columns.forEach(({ name }, index) => {
    const from = sources[index];
    if (from && from !== name) detector.insist(hint, { kind: 'column', of: nameOnly(table), from, to: name });
  });
  return true;
}

/** A column whose property has kept its name was renamed. One that makes way for another of its type may have been. */
export async function findColumns(detector: RenameDetector, table: Table, normalizer: Normalizer): Promise<void> {
  const [previous, actual] = [find(detector.previous.tables, table), find(detector.actual.tables, table)];
  if (!previous || !actual) return;
  const gone = (): Column[] =>
    previous.columns.filter(
      (it) => !byName(table.columns, it.name) && !detector.dropped.has(it) && byName(actual.columns, it.name),
    );
  const added = (): Column[] =>
    table.columns.filter(({ name }) => !byName(previous.columns, name) && !byName(actual.columns, name));
  const rename = (from: Column, to: Column): boolean =>
    detector.add({ kind: 'column', of: nameOnly(table), from: from.name, to: to.name });
  const hasSameTarget = (old: Column, column: Column): boolean =>
    isSame(targetOf(previous, old), targetOf(table, column));

  for (const column of added()) {
    const old = gone().find((it) =>
      it.property ? it.property === column.property : isPivot(table) && hasSameTarget(it, column),
    );
    if (old) rename(old, column);
  }
  const isTwin = (a: Column, b: Column): boolean =>
    a.nullable === b.nullable && (a.default === undefined) === (b.default === undefined);
  for (const twins of [true, false]) {
    for (const column of added().filter(({ generated }) => !generated)) {
      for (const old of gone().filter(
        (it) => !it.generated && isTwin(it, column) === twins && hasSameTarget(it, column),
      )) {
        if (!(await normalizer.sameType(old.type, column.type))) continue;
        const title = `${entityOf(table)}.${propertyOf(previous, old)}`;
        const property = column.property ?? column.name;
        const isRenamed = await detector.confirm(title, property, twins, 'so its values are lost');
        if ((isRenamed && rename(old, column)) || !detector.ask) break;
      }
    }
  }
}
