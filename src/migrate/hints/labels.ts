import { assertKnown } from '../../model/suggest.js';
import { columnTitle, propertyTitle } from '../plan/column-steps.js';
import {
  type Column,
  columnIn,
  columnsOfType,
  type EnumType,
  entityOf,
  find,
  isOfType,
  nameOnly,
  type Table,
} from '../schema/schema.js';
import { type Hint, propertiesOf, type RenameDetector } from './rename-detector.js';

/** A type that is gone was renamed if a column that had it now has one that is new. */
export function findTypes(detector: RenameDetector): void {
  const { desired, previous, actual } = detector;
  for (const type of desired.enums.filter((it) => !find(previous.enums, it) && !find(actual.enums, it))) {
    const before = columnsOfType(desired, type).flatMap(([table, { name }]) => columnIn(previous, table, name) ?? []);
    const old = previous.enums.find((it) => !find(desired.enums, it) && before.some((column) => isOfType(column, it)));
    if (old) detector.add({ kind: 'type', from: nameOnly(old), to: nameOnly(type) });
  }
}

function labelsOf(
  { desired, previous, actual }: RenameDetector,
  table: Table,
  column: Column,
): { type?: EnumType; now: string[]; old: string[] } {
  const type = desired.enums.find((it) => isOfType(column, it));
  const before = [previous, actual].flatMap((schema) => {
    const old = columnIn(schema, table, column.name);
    return (old && (old.labels ?? schema.enums.find((it) => isOfType(old, it))?.labels)) ?? [];
  });
  return { type, now: type?.labels ?? column.labels ?? [], old: [...new Set(before)] };
}

/** A type's label is renamed where it can be. Otherwise the rows move. */
function relabel(detector: RenameDetector, table: Table, column: Column, from: string, to: string): void {
  const { type, old, now } = labelsOf(detector, table, column);
  if (type && !old.includes(to) && !now.includes(from) && detector.add({ kind: 'label', of: nameOnly(type), from, to }))
    return;
  for (const [holder, { name }] of type ? columnsOfType(detector.desired, type) : [[table, column] as const])
    detector.moves.push({ table: holder, column: name, from, to });
}

export function renameLabel(detector: RenameDetector, { entity, path, value }: Hint): void {
  const table = detector.tableOf(entity);
  const [property = '', ...rest] = path.split('.');
  const current = [detector.newNames.get(`${entityOf(table)}.${property}`) ?? property, ...rest].join('.');
  const column = table.columns.find((it) => current.startsWith(`${it.property}.`)) as Column;
  if (!column) assertKnown([path], propertiesOf(table), `a property of ${entity}, or a label of one`);
  const from = current.slice(`${column.property}.`.length);
  const { now, old } = labelsOf(detector, table, column);
  if (old.length > 0) assertKnown([from], old, `a label that ${entity}.${property} had`);
  if (value === '' && !now.includes('')) return void detector.dropped.add(columnTitle(table, column) + from);
  assertKnown([value], now, `a label of ${entity}.${property}`);
  relabel(detector, table, column, from, value);
}

/** A label that makes way for a new one may have been renamed. */
export async function findLabels(detector: RenameDetector): Promise<void> {
  const seen = new Set<EnumType | undefined>();
  for (const table of detector.desired.tables) {
    for (const column of table.columns) {
      const { type, now, old } = labelsOf(detector, table, column);
      if (old.length === 0 || (type && seen.has(type))) continue;
      seen.add(type);
      const moves = detector.moves.filter((it) => it.table === table && it.column === column.name);
      const isSettled = (label: string): boolean =>
        moves.some(({ from, to }) => from === label || to === label) ||
        detector.dropped.has(columnTitle(table, column) + label);
      const gone = old.filter((it) => !now.includes(it) && !isSettled(it));
      const added = now.filter((it) => !old.includes(it) && !isSettled(it));
      for (const from of gone) {
        const to =
          added.find((it) => now.indexOf(it) === old.indexOf(from)) ?? (gone.length === 1 ? added[0] : undefined);
        const title = `${propertyTitle(table, column)}.${from}`;
        if (to !== undefined && (await detector.confirm(title, to, false, 'so no row may still have it')))
          relabel(detector, table, column, from, to);
      }
    }
  }
}
