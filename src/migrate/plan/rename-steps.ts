// Renames are applied to copies of the previous and the actual schema, so that the rest of a plan sees only the new names.

import { literal, quote } from '../../model/quote.js';
import { alterTable, hasColumn, hasLabel, hasRelation, hasType, not, renameIn } from '../schema/ddl.js';
import type { ActualColumn, ActualObject, ActualSchema, ActualTable } from '../schema/read-actual.js';
import {
  byName,
  columnsOfType,
  type EnumType,
  find,
  isOfType,
  isSame,
  type Named,
  nameOnly,
  type Schema,
  sqlName,
} from '../schema/schema.js';
import { type Hazard, type MigrationStep, type Rename, reversible } from './step.js';

/** Changes the schema in place. Gives false where it lacks the old name, or has the new one already. */
export function applyRename(schema: Schema, rename: Rename): boolean {
  if (rename.kind === 'table') return renameTable(schema, rename.from, nameOnly(rename.to));
  if (rename.kind === 'column') return renameColumn(schema, rename.of, rename.from, rename.to);
  return renameInEnum(schema, rename);
}

function renameTable(schema: Schema, from: Named, to: Named): boolean {
  const table = find(schema.tables, from);
  if (!table || find(schema.tables, to)) return false;
  for (const object of schema.tables.flatMap(({ parts }) => parts))
    if (isSame(object.target, table)) object.target = to;
  for (const { sequence } of table.columns as ActualColumn[]) if (sequence?.isOwned) sequence.schema = to.schema;
  Object.assign(table, to);
  return true;
}

function renameColumn(schema: Schema, of: Named, from: string, to: string): boolean {
  const table = find(schema.tables, of);
  const column = byName(table?.columns, from);
  if (!table || !column || byName(table.columns, to)) return false;
  const renamed = (names: string[]): string[] => names.map((name) => (name === from ? to : name));
  column.name = to;
  for (const other of table.columns) other.generated &&= renameIn(other.generated, from, to);
  for (const object of table.parts as ActualObject[]) {
    object.columns = renamed(object.columns);
    object.uses &&= renamed(object.uses);
    object.expression &&= renameIn(object.expression, from, to);
  }
  for (const object of schema.tables.flatMap(({ parts }) => parts))
    if (isSame(object.target, table)) object.targetColumns &&= renamed(object.targetColumns);
  return true;
}

function renameInEnum(schema: Schema, rename: Rename): boolean {
  const isLabel = 'of' in rename;
  const type: (EnumType & { was?: EnumType }) | undefined = find(schema.enums, isLabel ? rename.of : rename.from);
  const isPossible = isLabel
    ? type?.labels.includes(rename.from) && !type.labels.includes(rename.to)
    : !find(schema.enums, rename.to);
  if (!type || !isPossible) return false;
  type.was ??= { ...type };
  for (const [, column] of columnsOfType(schema as ActualSchema, type)) {
    column.before ??= { type: column.type, default: column.default };
    if (!isLabel) column.type = column.type.replace(sqlName(type), () => sqlName(rename.to));
    // Without its cast, a label or an array of labels is read as whatever type the column has.
    column.default &&= column.default.replace(/^('(?:[^']|'')*')::.*$/s, '$1');
    if (isLabel && column.default === literal(rename.from)) column.default = literal(rename.to);
  }
  if (isLabel) type.labels = type.labels.map((label) => (label === rename.from ? rename.to : label));
  else Object.assign(type, nameOnly(rename.to));
  return true;
}

/** PostgreSQL follows a rename everywhere but in a trigger's arguments and the text of its function. */
function triggersNaming(tables: readonly ActualTable[], name: string, inSource: (escaped: string) => string): Hazard[] {
  const pattern = new RegExp(inSource(name.replace(/[.*+?^${}()|[\]\\]/g, '\\$&')), 'i');
  const triggers = tables.flatMap(({ parts }) => parts).filter(({ source }) => source !== undefined);
  const isGiven = ({ create }: ActualObject): boolean =>
    create.replace(/^.* EXECUTE FUNCTION /s, '').includes(literal(name));
  const isLive = (trigger: ActualObject): boolean => trigger.name.startsWith('ownside_announce');
  const own = triggers.filter((it) => !isLive(it) && (isGiven(it) || pattern.test(it.source ?? '')));
  const texts = [
    own.length > 0 &&
      `leaves the trigger ${own.map((it) => quote(it.name)).join(', ')} naming ${name}; replace it or its function in this migration`,
    triggers.some((it) => isLive(it) && isGiven(it)) &&
      `leaves the live queries' triggers naming ${name}; follow it with "ownside migrate create --live-triggers"`,
  ];
  return texts.flatMap((text): Hazard[] => (text ? [{ kind: 'risk', text }] : []));
}

function moveSql(kind: string, from: Named, to: Named, home: string): string[] {
  const moved = { schema: to.schema, name: from.name };
  return [
    ...(from.schema === to.schema ? [] : [`alter ${kind} ${sqlName(from)} set schema ${quote(to.schema ?? home)};`]),
    ...(from.name === to.name ? [] : [`alter ${kind} ${sqlName(moved)} rename to ${quote(to.name)};`]),
  ];
}

export function renameStep(rename: Rename, actual: ActualSchema, home: string): MigrationStep {
  const heading = (what: string, to: string): Pick<MigrationStep, 'phase' | 'subject' | 'says'> => ({
    phase: 'rename',
    subject: `rename ${what}`,
    says: `The ${what} is now called ${to}`,
  });
  if (!('of' in rename)) {
    const { kind, from, to } = rename;
    const has = kind === 'table' ? hasRelation : hasType;
    return {
      ...heading(`${kind} ${sqlName(from)}`, sqlName(to)),
      ...reversible(from, to, (a, b) => moveSql(kind, a, b, home)),
      when: not(has(to)),
      hazards: triggersNaming(actual.tables, from.name, (it) => `(from|join|into|update|table|::|\\.)\\s*"?${it}\\b`),
    };
  }
  const { kind, of, from, to } = rename;
  if (kind === 'label') {
    const users = actual.tables.filter(({ columns }) => columns.some((column) => isOfType(column, of)));
    return {
      ...heading(`label ${literal(from)} of ${sqlName(of)}`, literal(to)),
      ...reversible(from, to, (a, b) => [`alter type ${sqlName(of)} rename value ${literal(a)} to ${literal(b)};`]),
      when: not(hasLabel(of, to)),
      hazards: triggersNaming(users, from, (it) => `'${it}'`),
    };
  }
  const owners = actual.tables.filter((table) => isSame(table, of));
  return {
    ...heading(`column ${sqlName(of)}.${quote(from)}`, quote(to)),
    ...reversible(from, to, (a, b) => [alterTable(of, `rename column ${quote(a)} to ${quote(b)}`)]),
    when: not(hasColumn(of, to)),
    hazards: triggersNaming(owners, from, (it) => `\\b(new|old)\\."?${it}\\b`),
  };
}
