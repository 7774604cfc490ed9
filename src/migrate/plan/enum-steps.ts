// Enum types, and the labels of enums that are stored as text.

import { storedName } from '../../catalog/stored-name.js';
import { doBlock, literal, quote } from '../../model/quote.js';
import { alterColumn, createEnum, hasLabel, hasType, literalsIn, not } from '../schema/ddl.js';
import type { ActualColumn, ActualTable } from '../schema/read-actual.js';
import {
  byName,
  type Column,
  columnIn,
  columnsOfType,
  type EnumType,
  find,
  isOfType,
  sameList,
  sqlName,
  type Table,
} from '../schema/schema.js';
import { columnTitle, propertyTitle, rewrites, updateRows } from './column-steps.js';
import type { Comparison, Hazard, MigrationStep, Move } from './step.js';

const IS_DEPENDED_ON = 'dependent_objects_still_exist or feature_not_supported or invalid_table_definition';

const holds = (column: Column, name: string, label: string): string =>
  column.type.endsWith('[]')
    ? `${literal(label)} = any(${quote(name)}::text[])`
    : `${quote(name)}::text = ${literal(label)}`;

export function enumSteps(comparison: Comparison): MigrationStep[] {
  const { desired, previous, actual } = comparison;
  const steps = desired.enums.flatMap((type): MigrationStep | MigrationStep[] => {
    const current = find(actual.enums, type);
    if (current) return labelSteps(comparison, type, current);
    return {
      phase: 'create enum',
      subject: `enum ${sqlName(type)}`,
      says: `The type ${sqlName(type)} does not exist`,
      sql: [createEnum(type)],
      undo: [`drop type ${sqlName(type)};`],
      when: not(hasType(type)),
      isDrift: Boolean(find(previous.enums, type)),
    };
  });
  for (const type of actual.enums.filter((it) => find(previous.enums, it) && !find(desired.enums, it))) {
    const isStillUsed = usersOf(comparison, type).length > 0 || columnsOfType(desired, type).length > 0;
    if (isStillUsed) continue;
    steps.push({
      phase: 'drop enum',
      subject: `drop enum ${sqlName(type)}`,
      says: `The type ${sqlName(type)} is no longer in an entity`,
      sql: [`drop type ${sqlName(type)};`],
      undo: [createEnum(type)],
      when: hasType(type),
    });
  }
  return steps;
}

interface User {
  table: ActualTable;
  column: ActualColumn;
  /** How the entities describe it, if they do. */
  desired?: { table: Table; column: Column };
}

function actualUsers({ actual, desired }: Comparison, type: EnumType): User[] {
  return columnsOfType(actual, type)
    .filter(([{ isTable, isPartition }]) => isTable && !isPartition)
    .map(([table, column]) => {
      const described = find(desired.tables, table);
      const now = byName(described?.columns, column.name);
      return { table, column, desired: described && now && { table: described, column: now } };
    });
}

/** The database's columns that have the type, and still will once the columns have been changed. */
function usersOf(comparison: Comparison, type: EnumType): User[] {
  return actualUsers(comparison, type).filter(({ table, column, desired }) =>
    desired
      ? desired.column.type.replaceAll('"', '').includes(type.name)
      : !columnIn(comparison.previous, table, column.name),
  );
}

/** PostgreSQL cannot take a label out of a type, so the type is replaced. */
function replaceType(type: EnumType, columns: readonly [Table, Column][]): string[] {
  const old = { schema: type.schema, name: storedName(`old_${type.name}`) };
  const convert = ([table, column]: [Table, Column]): string[] => {
    const alter = (action: string): string =>
      alterColumn(table, column.name, action).replace('alter table', 'alter table if exists');
    const using = `${quote(column.name)}::text${column.type.endsWith('[]') ? '[]' : ''}::${column.type}`;
    const retype = alter(`type ${column.type} using ${using}`);
    return column.default === undefined
      ? [retype]
      : [alter('drop default'), retype, alter(`set default ${column.default}`)];
  };
  return [
    `alter type ${sqlName(type)} rename to ${quote(old.name)};`,
    createEnum(type),
    ...columns.flatMap(convert),
    `drop type ${sqlName(old)};`,
  ];
}

function labelSteps(comparison: Comparison, type: EnumType, actual: EnumType & { was?: EnumType }): MigrationStep[] {
  const previous = find(comparison.previous.enums, type)?.labels;
  const name = sqlName(type);
  const users = usersOf(comparison, type);
  const withDependants = (among: readonly User[], isBeforeRenames: boolean): MigrationStep['setsAside'] =>
    among
      .filter(
        ({ table, column }) =>
          column.hasDependants ||
          table.parts.some(
            (it) => it.uses.includes(column.name) && (!it.isPlain || it.kind === 'check' || it.kind === 'foreign'),
          ),
      )
      .map(({ table, column }) => ({
        table: isBeforeRenames ? table.was : table,
        column: isBeforeRenames ? column.was : column.name,
        withConstraints: true,
      }));

  // Labels are added before any rename, under the old names, so that the runner can commit them ahead of the rest.
  const was = actual.was ?? actual;
  const [labels, oldLabels] = [[...actual.labels], [...was.labels]];
  const added = type.labels.filter((label) => !actual.labels.includes(label));
  const additions = added.map((label) => {
    const position = labels.indexOf(type.labels[type.labels.indexOf(label) - 1] as string) + 1;
    const neighbour = oldLabels[position];
    for (const list of [labels, oldLabels]) list.splice(position, 0, label);
    return `alter type ${sqlName(was)} add value if not exists ${literal(label)}${neighbour === undefined ? '' : ` before ${literal(neighbour)}`};`;
  });
  const steps: MigrationStep[] = [];
  if (added.length > 0) {
    const retyped = actualUsers(comparison, type).filter(
      (user) => user.desired && !users.some((it) => it.column === user.column),
    );
    const before = [...users, ...retyped].map(({ table, column }): [Table, Column] => [
      { ...table, ...table.was },
      { ...column, ...column.before, name: column.was },
    ]);
    steps.push({
      phase: 'add label',
      subject: `labels of ${name}`,
      says: `The type ${name} lacks ${added.map(literal).join(', ')}`,
      sql: additions,
      // A type that a function, a domain or the like depends on cannot be replaced, and so keeps the label.
      undo: [doBlock(`begin ${replaceType(was, before).join(' ')} exception when ${IS_DEPENDED_ON} then null; end`)],
      isDrift: added.every((label) => previous?.includes(label)),
      setsAsideInUndo: withDependants([...users, ...retyped], true),
    });
  }

  const removed = labels.filter((label) => !type.labels.includes(label));
  const isReordered =
    previous !== undefined &&
    !sameList(
      previous.filter((it) => type.labels.includes(it)),
      type.labels.filter((it) => previous.includes(it)),
    );
  if (removed.length === 0 && (!isReordered || sameList(labels, type.labels))) return steps;
  const described = columnsOfType(comparison.desired, type).filter(
    ([, column]) => !users.some((it) => it.desired?.column === column),
  );
  const columns = [
    ...users.map(({ table, column, desired }): [Table, Column] => {
      const isDescribed =
        desired && (desired.column.default ?? columnIn(comparison.previous, table, column.name)?.default) !== undefined;
      return [table, { ...column, default: isDescribed ? desired.column.default : column.default }];
    }),
    ...described,
  ];
  steps.push({
    phase: 'remove label',
    subject: `old labels of ${name}`,
    says:
      removed.length > 0
        ? `The type ${name} has ${removed.map(literal).join(', ')}, unlike its entity`
        : `The labels of ${name} are in another order than its entity's`,
    sql: replaceType(type, columns),
    undo: replaceType({ ...type, labels }, columns),
    when: removed.length > 0 ? removed.map((label) => hasLabel(type, label)).join(' or ') : undefined,
    isDrift: !isReordered && previous !== undefined && !removed.some((label) => previous.includes(label)),
    hazards: [
      ...users.flatMap((user) => removed.flatMap((label) => removalHazard(user, label, comparison.moves))),
      ...[...new Set(users.map(({ table }) => table))].map((table) =>
        rewrites(table, 'leave the label in the entity, and stop using it'),
      ),
    ],
    setsAside: withDependants(users, false),
    retypes: users.map(({ table, column }) => ({ table, column: column.name })),
  });
  return steps;
}

function removalHazard({ table, column, desired }: User, label: string, moves: readonly Move[]): Hazard[] {
  if (moves.some((move) => move.table === desired?.table && move.column === column.name && move.from === label))
    return [];
  const fix = desired
    ? `move them to another with --rename ${propertyTitle(desired.table, desired.column)}.${label}=OTHER, or update or delete`
    : 'update or delete';
  return [
    {
      kind: 'risk',
      text: `fails if rows of ${sqlName(table)} have the label ${literal(label)}; ${fix} those rows first`,
      obstacles: `select from ${sqlName(table.was)} where ${holds(column, column.was, label)}`,
    },
  ];
}

/** The labels that a column of text is losing, for the step that makes its check anew. */
export function textLabelHazards(
  { previous, moves }: Comparison,
  table: Table,
  actual: ActualTable,
  check: string,
): Hazard[] {
  return table.columns
    .filter(({ name, labels }) => labels && check.includes(quote(name)) && sameList(literalsIn(check), labels))
    .flatMap((column) => {
      const current = byName(actual.columns, column.name);
      if (!current) return [];
      return (columnIn(previous, table, column.name)?.labels ?? [])
        .filter((label) => !column.labels?.includes(label))
        .flatMap((label) =>
          removalHazard({ table: actual, column: current, desired: { table, column } }, label, moves),
        );
    });
}

export function moveStep({ previous, actual }: Comparison, { table, column: name, from, to }: Move): MigrationStep[] {
  const current = find(actual.tables, table);
  const [column, before] = [byName(table.columns, name), byName(current?.columns, name)];
  if (!current || !column || !before) return [];
  const update = (a: string, b: string): string[] => {
    const value = column.type.endsWith('[]')
      ? `array_replace(${quote(name)}, ${literal(a)}, ${literal(b)})`
      : literal(b);
    return updateRows(current, name, value, holds(column, name, a));
  };
  const old = columnIn(previous, table, name)?.labels ?? actual.enums.find((type) => isOfType(before, type))?.labels;
  const isMerge = old?.includes(to) ?? false;
  const mentions = current.parts.filter(
    (object) =>
      !byName(find(previous.tables, table)?.parts, object.name) &&
      `${object.create} ${object.source}`.includes(literal(from)),
  );
  const hazards: Hazard[] = [];
  if (isMerge)
    hazards.push({
      kind: 'loss',
      text: `gives ${literal(to)} to the rows that have ${literal(from)}, which cannot be undone; to tell them apart later, copy the column first`,
    });
  if (mentions.length > 0)
    hazards.push({
      kind: 'risk',
      text: `leaves ${mentions.map((it) => quote(it.name)).join(', ')} naming ${literal(from)}; change that in this migration`,
    });
  return [
    {
      phase: 'move label',
      subject: `label ${literal(from)} of ${columnTitle(table, column)}`,
      says: `The rows of ${columnTitle(table, column)} that have ${literal(from)} are to have ${literal(to)}`,
      sql: update(from, to),
      undo: isMerge ? [] : update(to, from),
      hazards,
    },
  ];
}
