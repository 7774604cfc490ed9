// Enum types, and the labels of enums that are stored as text.
import { storedName } from '../../catalog/stored-name.js';
import { doBlock, literal, quote } from '../../model/quote.js';
import { alterColumn, createEnum, hasLabel, hasType, literalsIn, not } from '../schema/ddl.js';
import type { StoredColumn, StoredTable } from '../schema/read-stored.js';
import { byName, type Column, type EnumType, find, isOfType, sameList, sqlName, type Table } from '../schema/schema.js';
import { columnTitle, propertyTitle, rewrites, updateRows } from './column-steps.js';
import type { Comparison, Hazard, Step } from './step.js';

/** Rows move from one label to another. */
export interface Move {
  table: Table;
  column: string;
  from: string;
  to: string;
}

const IS_DEPENDED_ON = 'dependent_objects_still_exist or feature_not_supported or invalid_table_definition';

const holds = (column: Column, name: string, label: string): string =>
  column.type.endsWith('[]')
    ? `${literal(label)} = any(${quote(name)}::text[])`
    : `${quote(name)}::text = ${literal(label)}`;

export function enumSteps(comparison: Comparison, moves: readonly Move[]): Step[] {
  const { wanted, known, stored } = comparison;
  const steps = wanted.enums.flatMap((type): Step[] => {
    const current = find(stored.enums, type);
    if (current) return labelSteps(comparison, type, current, moves);
    return [
      {
        phase: 'create enum',
        subject: `enum ${sqlName(type)}`,
        says: `The type ${sqlName(type)} does not exist`,
        sql: [createEnum(type)],
        undo: [`drop type ${sqlName(type)};`],
        when: not(hasType(type)),
        isRepair: Boolean(find(known.enums, type)),
      },
    ];
  });
  for (const type of stored.enums.filter((it) => find(known.enums, it) && !find(wanted.enums, it))) {
    const isStillUsed =
      usersOf(comparison, type).length > 0 ||
      wanted.tables.some(({ columns }) => columns.some((it) => isOfType(it, type)));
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
  table: StoredTable;
  column: StoredColumn;
  /** How the entities describe it, if they do. */
  wanted?: { table: Table; column: Column };
}

function storedUsers({ stored, wanted }: Comparison, type: EnumType): User[] {
  return stored.tables
    .filter(({ isTable, isPartition }) => isTable && !isPartition)
    .flatMap((table) =>
      table.columns
        .filter((column) => isOfType(column, type))
        .map((column) => {
          const described = find(wanted.tables, table);
          const now = byName(described?.columns, column.name);
          return { table, column, wanted: described && now && { table: described, column: now } };
        }),
    );
}

/** The stored columns that have the type, and still will once the columns have been changed. */
function usersOf(comparison: Comparison, type: EnumType): User[] {
  return storedUsers(comparison, type).filter(({ table, column, wanted }) =>
    wanted
      ? wanted.column.type.replaceAll('"', '').includes(type.name)
      : !byName(find(comparison.known.tables, table)?.columns, column.name),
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

function labelSteps(
  comparison: Comparison,
  type: EnumType,
  stored: EnumType & { was?: EnumType },
  moves: readonly Move[],
): Step[] {
  const known = find(comparison.known.enums, type)?.labels;
  const name = sqlName(type);
  const withDependants = (users: readonly User[], isBeforeRenames: boolean): Step['setsAside'] =>
    users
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
        withParts: true,
      }));

  // Labels are added before any rename, under the old names, so that the runner can commit them ahead of the rest.
  const was = stored.was ?? stored;
  const [labels, oldLabels] = [[...stored.labels], [...was.labels]];
  const added = type.labels.filter((label) => !stored.labels.includes(label));
  const additions = added.map((label) => {
    const position = labels.indexOf(type.labels[type.labels.indexOf(label) - 1] as string) + 1;
    const neighbour = oldLabels[position];
    for (const list of [labels, oldLabels]) list.splice(position, 0, label);
    return `alter type ${sqlName(was)} add value if not exists ${literal(label)}${neighbour === undefined ? '' : ` before ${literal(neighbour)}`};`;
  });
  const steps: Step[] = [];
  if (added.length > 0) {
    const users = usersOf(comparison, type);
    const retyped = storedUsers(comparison, type).filter(
      (user) => user.wanted && !users.some((it) => it.column === user.column),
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
      isRepair: added.every((label) => known?.includes(label)),
      setsAsideInUndo: withDependants([...users, ...retyped], true),
    });
  }

  const removed = labels.filter((label) => !type.labels.includes(label));
  const isReordered =
    known !== undefined &&
    !sameList(
      known.filter((it) => type.labels.includes(it)),
      type.labels.filter((it) => known.includes(it)),
    );
  if (removed.length === 0 && (!isReordered || sameList(labels, type.labels))) return steps;
  const users = usersOf(comparison, type);
  const described = comparison.wanted.tables.flatMap((table) =>
    table.columns
      .filter((column) => isOfType(column, type) && !users.some((it) => it.wanted?.column === column))
      .map((column): [Table, Column] => [table, column]),
  );
  const columns = [
    ...users.map(({ table, column, wanted }): [Table, Column] => {
      const isDescribed =
        wanted &&
        (wanted.column.default ?? byName(find(comparison.known.tables, table)?.columns, column.name)?.default) !==
          undefined;
      return [table, { ...column, default: isDescribed ? wanted.column.default : column.default }];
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
    isRepair: !isReordered && known !== undefined && !removed.some((label) => known.includes(label)),
    hazards: [
      ...users.flatMap((user) => removed.flatMap((label) => removalHazard(user, label, moves))),
      ...[...new Set(users.map(({ table }) => table))].map((table) =>
        rewrites(table, 'leave the label in the entity, and stop using it'),
      ),
    ],
    setsAside: withDependants(users, false),
  });
  return steps;
}

function removalHazard({ table, column, wanted }: User, label: string, moves: readonly Move[]): Hazard[] {
  if (moves.some((move) => move.table === wanted?.table && move.column === column.name && move.from === label))
    return [];
  const fix = wanted
    ? `move them to another with --rename ${propertyTitle(wanted.table, wanted.column)}.${label}=OTHER, or update or delete`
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
  { known }: Comparison,
  table: Table,
  stored: StoredTable,
  check: string,
  moves: readonly Move[],
): Hazard[] {
  return table.columns
    .filter(({ name, labels }) => labels && check.includes(quote(name)) && sameList(literalsIn(check), labels))
    .flatMap((column) => {
      const [current, old] = [
        byName(stored.columns, column.name),
        byName(find(known.tables, table)?.columns, column.name)?.labels ?? [],
      ];
      return old
        .filter((label) => !column.labels?.includes(label))
        .flatMap((label) =>
          current ? removalHazard({ table: stored, column: current, wanted: { table, column } }, label, moves) : [],
        );
    });
}

export function moveStep({ known, stored }: Comparison, { table, column: name, from, to }: Move): Step[] {
  const current = find(stored.tables, table);
  const [column, before] = [byName(table.columns, name), byName(current?.columns, name)];
  if (!current || !column || !before) return [];
  const update = (a: string, b: string): string[] =>
    updateRows(
      current,
      name,
      column.type.endsWith('[]') ? `array_replace(${quote(name)}, ${literal(a)}, ${literal(b)})` : literal(b),
      holds(column, name, a),
    );
  const old =
    byName(find(known.tables, table)?.columns, name)?.labels ??
    stored.enums.find((type) => isOfType(before, type))?.labels;
  const isMerge = old?.includes(to) ?? false;
  const mentions = current.parts.filter(
    (part) =>
      !byName(find(known.tables, table)?.parts, part.name) && `${part.create} ${part.source}`.includes(literal(from)),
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
