// Adding and dropping columns.

import { quote } from '../../model/quote.js';
import { addColumnSql, alterColumn, columnComment, dropColumnSql, hasColumn, not, onlyIf } from '../schema/ddl.js';
import type { ActualColumn, ActualObject, ActualTable } from '../schema/read-actual.js';
import { type Column, columnIn, entityOf, isRequired, type Named, sqlName, type Table } from '../schema/schema.js';
import { ignoresSettings } from './fixed-settings.js';
import type { Comparison, Hazard, MigrationStep } from './step.js';

export interface ColumnVersions {
  table: Table;
  actualTable: ActualTable;
  desired: Column;
  previous: Column | undefined;
  actual: ActualColumn;
}

/** A step, but for what all of a column's steps have in common. */
export type Change = Omit<MigrationStep, 'phase' | 'subject'> & Partial<Pick<MigrationStep, 'phase'>>;

export const columnTitle = (table: Named, column: Column): string => `${sqlName(table)}.${quote(column.name)}`;

/** As `--rename` and `--fill` name it. */
export const propertyTitle = (table: Table, column: Column): string =>
  `${entityOf(table)}.${column.property ?? column.name}`;

export const rewrites = (table: ActualTable, safer: string): Hazard => ({
  kind: 'lock',
  table: table.was,
  text: `rewrites ${sqlName(table)}, which is locked against reads and writes meanwhile; on a large table, ${safer}`,
});

export const IN_BATCHES = 'add a new column, fill it in batches, and then swap the two';

/** Deferred checks are run at once, since PostgreSQL alters no table that has some waiting. */
export function updateRows(table: ActualTable, column: string, value: string, where: string): string[] {
  const isDeferred = table.parts.some(
    (object) => object.deferral === 'deferred' || object.create.includes('INITIALLY DEFERRED'),
  );
  return [
    `update ${sqlName(table)} set ${quote(column)} = ${value} where ${where};`,
    ...(isDeferred ? ['set constraints all immediate;'] : []),
  ];
}

/** Only a plain constant of a plain type means the same in every session. */
export function settingsFor(fill: string | undefined, { type }: Column): MigrationStep['fixesSettings'] {
  return fill === undefined || (ignoresSettings(type) && /^([-\d.]+|true|false|'[^']*')$/.test(fill))
    ? undefined
    : 'up';
}

export async function addColumn(
  comparison: Comparison,
  table: Table,
  actual: ActualTable,
  column: Column,
): Promise<MigrationStep> {
  const title = columnTitle(table, column);
  const isComputed = Boolean(column.numbering ?? column.generated?.match(/stored\s*$/i));
  const fill = comparison.fills.get(title) ?? column.placeholder;
  const hazards: Hazard[] = [];
  if (fill || isComputed || (await comparison.normalizer.isVolatile(column.default ?? '')))
    hazards.push(rewrites(actual, 'add it nullable and with no value, and fill it in batches'));
  if (isRequired(column) && !fill)
    hazards.push({
      kind: 'risk',
      text: `fails if the table has rows; give the property a default, make it nullable, or give those rows a value with --fill ${propertyTitle(table, column)}=SQL`,
      obstacles: `select from ${sqlName(actual.was)}`,
    });
  const filled = (value: string): string[] => [
    addColumnSql(table, { ...column, nullable: true }),
    ...updateRows(actual, column.name, value, 'true'),
    ...(column.nullable ? [] : [alterColumn(table, column.name, 'set not null')]),
  ];
  return {
    phase: 'add column',
    subject: `column ${title}`,
    says: `The column ${title} does not exist`,
    sql: [
      ...(fill ? filled(fill) : [addColumnSql(table, column)]),
      ...(column.comment ? [columnComment(table, column)] : []),
    ],
    undo: [dropColumnSql(table, column.name)],
    when: not(hasColumn(table, column.name)),
    isDrift: Boolean(columnIn(comparison.previous, table, column.name)),
    hazards,
    fixesSettings: settingsFor(fill, column),
  };
}

/** A column as it could be made again. A sequence that it owned goes with it, and `serial` makes another. */
export function remade(column: ActualColumn): Column {
  const isShared = column.numbering === 'serial' && !column.sequence?.isOwned;
  const type = column.type + '[]'.repeat(Math.max(column.dimensions - 1, 0));
  return { ...column, name: column.was, type, numbering: isShared ? undefined : column.numbering };
}

/** `attached` are the constraints and indexes that no other step drops, and that go with the column. */
export function dropColumn(
  table: Table,
  actual: ActualTable,
  column: ActualColumn,
  attached: readonly ActualObject[],
): MigrationStep {
  const title = columnTitle(actual.was, column);
  const needsValue = isRequired(column);
  const require = alterColumn(actual.was, column.was, 'set not null');
  const alsoDrops =
    attached.length > 0 ? `, and drops ${attached.map(({ name }) => quote(name)).join(', ')} with it` : '';
  const hazard: Hazard = column.generated
    ? { kind: 'risk', text: `drops a generated column${alsoDrops}; keep its property to keep them` }
    : {
        kind: 'loss',
        text: `deletes the values of a column${alsoDrops}; for a rename, use --rename ${propertyTitle(table, column)}=NEW`,
      };
  return {
    phase: 'drop column',
    subject: `drop column ${title}`,
    says: `The column ${title} is no longer in an entity`,
    sql: [dropColumnSql(actual.was, column.was)],
    undo: [
      addColumnSql(actual.was, { ...remade(column), nullable: column.nullable || needsValue }),
      // The values are gone, so the column can be required again only where there are no rows.
      ...(needsValue ? [onlyIf(`not exists (select from ${sqlName(actual.was)})`, [require])] : []),
      ...(column.comment ? [columnComment(actual.was, column)] : []),
      ...attached.map(({ create }) => create),
    ],
    when: hasColumn(actual.was, column.was),
    hazards: column.generated && attached.length === 0 ? [] : [hazard],
  };
}
