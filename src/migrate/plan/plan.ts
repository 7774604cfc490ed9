import { quote } from '../../model/quote.js';
import { commentOn, createTable, hasRelation, not, renameIn, schemasOf } from '../schema/ddl.js';
import type { ActualTable } from '../schema/read-actual.js';
import { byName, find, isSame, type RawObject, type Schema, sameList, sqlName, type Table } from '../schema/schema.js';
import { ColumnChanges } from './alter-column.js';
import { addColumn, dropColumn, remade } from './column-steps.js';
import { enumSteps, moveStep, textLabelHazards } from './enum-steps.js';
import { aroundGenerated } from './generated-columns.js';
import { addObjectStep, dropObjectStep, ObjectChanges, readsAll } from './object-steps.js';
import { applyRename, renameStep } from './rename-steps.js';
import { type Comparison, inOrder, type MigrationStep, type Rename, type Resolution, type Schemas } from './step.js';

const NO_HINTS: Resolution = { renames: [], moves: [], fills: new Map(), usings: new Map() };

const lastIf = <T>(items: readonly T[], isLast: (item: T) => unknown): T[] =>
  items.toSorted((a, b) => Number(Boolean(isLast(a))) - Number(Boolean(isLast(b))));

/** The triggers of a required addition are named after its function, with one more word. */
const isPartOf = ({ title, isIntact }: RawObject, name: string): boolean =>
  title.includes(quote(name)) || (isIntact !== undefined && title.includes(quote(name.replace(/_[a-z]+$/, ''))));

/** The steps that give a database what the entities describe, and take away what they no longer do. */
export async function plan(schemas: Schemas, { renames, moves, fills, usings } = NO_HINTS): Promise<MigrationStep[]> {
  const { desired, home } = schemas;
  const [previous, actual] = structuredClone([schemas.previous, schemas.actual] as const);
  const comparison: Comparison = { ...schemas, previous, actual, renames, moves, fills, usings };
  const steps: MigrationStep[] = [];
  // A raw object has steps of its own, and must not also be dropped and restored with its table or its column.
  for (const table of actual.tables)
    table.parts = table.parts.filter(
      (object) => object.isConstraint || !previous.extras.some((raw) => isPartOf(raw, object.name)),
    );
  for (const rename of renames) {
    applyRename(previous, rename);
    if (applyRename(actual, rename)) steps.push(renameStep(rename, actual, home));
  }
  for (const name of schemasOf(desired).filter((it) => !actual.schemas.includes(it))) {
    steps.push({
      phase: 'create schema',
      subject: `schema ${quote(name)}`,
      says: `The schema ${quote(name)} does not exist`,
      sql: [`create schema if not exists ${quote(name)};`],
      undo: [`drop schema ${quote(name)};`],
      isDrift: schemasOf(schemas.previous).includes(name),
    });
  }
  for (const table of desired.tables) {
    const current = find(actual.tables, table);
    if (!current) steps.push(...createTableSteps(table, previous));
    else if (current.isTable) steps.push(...(await alterTableSteps(comparison, table, current)));
  }
  const removed = actual.tables.filter(
    (table) => table.isTable && find(previous.tables, table) && !find(desired.tables, table),
  );
  steps.push(
    ...removed.flatMap((table) => dropTableSteps(table, removed, previous)),
    ...enumSteps(comparison),
    ...moves.flatMap((move) => moveStep(comparison, move)),
    ...(await rawObjectSteps(comparison)),
  );
  const due = steps.filter(({ isDrift, subject }) => !(isDrift && previous.acceptedDrift?.includes(subject)));
  return inOrder(aroundGenerated(comparison, due));
}

function createTableSteps(table: Table, previous: Schema): MigrationStep[] {
  const [name, isDrift] = [sqlName(table), Boolean(find(previous.tables, table))];
  const says = `The table ${name}${table.entities?.[0] ? ` of ${table.entities[0]}` : ''} does not exist`;
  return [
    {
      phase: 'create table',
      subject: `table ${name}`,
      says,
      sql: createTable(table),
      undo: [`drop table ${name};`],
      when: not(hasRelation(table)),
      isDrift,
    },
    ...table.parts
      .filter(({ kind }) => kind !== 'primary')
      .map((object) => ({ ...addObjectStep(table, object, true), says, isDrift })),
  ];
}

async function alterTableSteps(
  comparison: Comparison,
  table: Table,
  actualTable: ActualTable,
): Promise<MigrationStep[]> {
  const previousTable = find(comparison.previous.tables, table);
  const steps: MigrationStep[] = [];
  const converted = comparison.moves.filter((move) => move.table === table).map(({ column }) => column);
  // A generated column comes after those that it may be computed from.
  for (const desired of lastIf(table.columns, ({ generated }) => generated)) {
    const previous = byName(previousTable?.columns, desired.name);
    const actual = byName(actualTable.columns, desired.name);
    const own = actual
      ? await new ColumnChanges(comparison, { table, actualTable, desired, previous, actual }).steps()
      : [await addColumn(comparison, table, actualTable, desired)];
    if (own.some((step) => step.phase === 'change type' && !step.isDrift && step.hazards?.length))
      converted.push(desired.name);
    steps.push(...own);
  }
  const parts = await new ObjectChanges(comparison, table, actualTable, converted).compare();
  for (const step of parts.steps.filter(({ phase }) => phase === 'add constraint'))
    step.hazards?.unshift(...textLabelHazards(comparison, table, actualTable, step.sql.join(' ')));
  steps.push(...parts.steps);

  const removed = lastIf(actualTable.columns, ({ generated }) => !generated).filter(
    ({ name }) => byName(previousTable?.columns, name) && !byName(table.columns, name),
  );
  for (const column of removed) {
    const attached = actualTable.parts.filter(
      (object) => object.uses.includes(column.name) && !parts.dropped.has(object),
    );
    for (const object of attached) parts.dropped.add(object);
    const property = byName(previousTable?.columns, column.name)?.property;
    steps.push(dropColumn(table, actualTable, { ...column, property }, attached));
  }
  if (table.comment !== actualTable.comment && table.comment !== previousTable?.comment) {
    const object = `table ${sqlName(table)}`;
    steps.push({
      phase: 'finish',
      subject: `comment of ${object}`,
      says: `The ${object} has another comment than its entity's`,
      sql: [commentOn(object, table.comment)],
      undo: [commentOn(object, actualTable.comment)],
    });
  }
  return steps;
}

/** Without `cascade`, so that a view or a foreign key that was made by hand stops the migration, and is not lost. */
function dropTableSteps(table: ActualTable, removed: readonly ActualTable[], previous: Schema): MigrationStep[] {
  const name = sqlName(table);
  const links = table.parts.filter(({ target }) => target && find(removed, target) && !isSame(target, table));
  const entity = find(previous.tables, table)?.entities?.[0] ?? table.name;
  const says = `The table ${name} is no longer in an entity`;
  const parts = table.parts.filter((object) => !links.includes(object));
  return [
    ...links.map((object) => ({ ...dropObjectStep(table, object), says })),
    {
      phase: 'drop table',
      subject: `drop table ${name}`,
      says,
      sql: [`drop table ${name};`],
      undo: [
        ...createTable({ ...table, columns: table.columns.map(remade), parts: [] }),
        ...lastIf(parts, ({ target }) => target).map(({ create }) => create),
      ],
      when: hasRelation(table),
      hazards: [
        { kind: 'loss', text: `deletes every row; for a rename, use --rename ${entity}=NEW, or set its tableName` },
      ],
    },
  ];
}

/** PostgreSQL follows a column's rename into an index, which then need not be built again. */
function afterRenames({ on, create }: RawObject, renames: readonly Rename[]): string[] {
  const columns = renames.filter((it) => it.kind === 'column' && isSame(it.of, on)) as { from: string; to: string }[];
  const followed = (list: string): string => columns.reduce((text, { from, to }) => renameIn(text, from, to), list);
  return create.map((sql) => sql.replace(/(?<= using \w+ )\(.*/s, followed));
}

async function rawObjectSteps(comparison: Comparison): Promise<MigrationStep[]> {
  const { desired, previous, actual, normalizer, renames } = comparison;
  const versionIn = ({ extras }: Schema, { title }: RawObject): RawObject | undefined =>
    extras.find((it) => it.title === title);
  const isUnchanged = (object: RawObject): boolean => {
    const old = versionIn(previous, object);
    return old !== undefined && sameList(versionIn(desired, object)?.create, afterRenames(old, renames));
  };
  const steps: MigrationStep[] = [];
  for (const object of previous.extras.toReversed()) {
    if (isUnchanged(object) || !(await normalizer.holds(object.exists))) continue;
    steps.push({
      phase: 'drop raw object',
      subject: `drop ${object.title}`,
      says: `The ${object.title} is ${versionIn(desired, object) ? 'not as it is described' : 'no longer needed'}`,
      sql: object.drop,
      undo: object.create,
      when: object.exists,
      hazards: object.title.startsWith('table')
        ? [{ kind: 'loss', text: 'deletes every row; to keep them, leave its option on' }]
        : [],
    });
  }
  for (const object of desired.extras) {
    const isRemade = versionIn(previous, object) && !isUnchanged(object);
    const { isIntact = object.exists } = object;
    if (!isRemade && (await normalizer.holds(isIntact))) continue;
    const table = object.on && find(actual.tables, object.on);
    steps.push({
      phase: 'add raw object',
      subject: object.title,
      says: `The ${object.title} ${isRemade || (await normalizer.holds(object.exists)) ? 'is not as it is described' : 'does not exist'}`,
      sql: object.create,
      undo: object.drop,
      when: not(isIntact),
      isDrift: isUnchanged(object),
      hazards: table ? [readsAll(table, object.isIntact && 'apply the migration at a quiet time')] : [],
    });
  }
  return steps;
}
