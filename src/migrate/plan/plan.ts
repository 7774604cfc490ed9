import { quote } from '../../model/quote.js';
import { commentOn, createTable, hasRelation, not, renameIn, schemasOf } from '../schema/ddl.js';
import type { StoredSchema, StoredTable } from '../schema/read-stored.js';
import {
  byName,
  type Extra,
  find,
  isSame,
  type KnownSchema,
  type Schema,
  sameList,
  sqlName,
  type Table,
} from '../schema/schema.js';
import { ColumnChanges } from './alter-column.js';
import { addColumn, dropColumn, remade } from './column-steps.js';
import { enumSteps, type Move, moveStep, textLabelHazards } from './enum-steps.js';
import { addPartStep, dropPartStep, PartChanges, readsAll } from './part-steps.js';
import { applyRename, type Rename, renameStep } from './rename-steps.js';
import type { Spelling } from './spelling.js';
import { type Comparison, inOrder, type Step } from './step.js';

/** What the schemas alone do not say. */
export interface Intent {
  renames: Rename[];
  moves: Move[];
  fills: Comparison['fills'];
}

export interface Schemas {
  wanted: Schema;
  known: KnownSchema;
  stored: StoredSchema;
  home: string;
}

const NO_INTENT: Intent = { renames: [], moves: [], fills: new Map() };

/** The steps that give a database what the entities describe, and take away what they no longer do. */
export async function plan(
  schemas: Schemas,
  spelling: Spelling,
  { renames, moves, fills } = NO_INTENT,
): Promise<Step[]> {
  const { wanted, home } = schemas;
  const [known, stored] = structuredClone([schemas.known, schemas.stored] as const);
  const comparison: Comparison = { wanted, known, stored, spelling, fills };
  const steps: Step[] = [];
  // An extra has steps of its own, and must not also be dropped and restored with its table or its column.
  for (const table of stored.tables)
    table.parts = table.parts.filter(
      (part) => part.isConstraint || !known.extras.some(({ title }) => title.includes(quote(part.name))),
    );
  for (const rename of renames) {
    applyRename(known, rename);
    if (applyRename(stored, rename)) steps.push(renameStep(rename, stored, home));
  }
  for (const name of schemasOf(wanted).filter((it) => !stored.schemas.includes(it))) {
    steps.push({
      phase: 'create schema',
      subject: `schema ${quote(name)}`,
      says: `The schema ${quote(name)} does not exist`,
      sql: [`create schema if not exists ${quote(name)};`],
      undo: [`drop schema ${quote(name)};`],
      isRepair: schemasOf(schemas.known).includes(name),
    });
  }
  for (const table of wanted.tables) {
    const current = find(stored.tables, table);
    if (!current) steps.push(...createTableSteps(table, known));
    else if (current.isTable) steps.push(...(await alterTableSteps(comparison, table, current, moves)));
  }
  const removed = stored.tables.filter(
    (table) => table.isTable && find(known.tables, table) && !find(wanted.tables, table),
  );
  steps.push(
    ...removed.flatMap((table) => dropTableSteps(table, removed, known)),
    ...enumSteps(comparison, moves),
    ...moves.flatMap((move) => moveStep(comparison, move)),
    ...(await extraSteps(comparison, renames)),
  );
  return inOrder(steps.filter(({ isRepair, subject }) => !(isRepair && known.acceptedDrift?.includes(subject))));
}

function createTableSteps(table: Table, known: Schema): Step[] {
  const [name, isRepair] = [sqlName(table), Boolean(find(known.tables, table))];
  const says = `The table ${name}${table.entities?.[0] ? ` of ${table.entities[0]}` : ''} does not exist`;
  return [
    {
      phase: 'create table',
      subject: `table ${name}`,
      says,
      sql: createTable(table),
      undo: [`drop table ${name};`],
      when: not(hasRelation(table)),
      isRepair,
    },
    ...table.parts
      .filter(({ kind }) => kind !== 'primary')
      .map((part) => ({ ...addPartStep(table, part), says, isRepair })),
  ];
}

async function alterTableSteps(
  comparison: Comparison,
  table: Table,
  storedTable: StoredTable,
  moves: readonly Move[],
): Promise<Step[]> {
  const knownTable = find(comparison.known.tables, table);
  const steps: Step[] = [];
  const converted = moves.filter((move) => move.table === table).map(({ column }) => column);
  // A generated column comes after those that it may be computed from.
  for (const wanted of table.columns.toSorted((a, b) => Number(Boolean(a.generated)) - Number(Boolean(b.generated)))) {
    const [known, stored] = [byName(knownTable?.columns, wanted.name), byName(storedTable.columns, wanted.name)];
    const own = stored
      ? await new ColumnChanges(comparison, { table, storedTable, wanted, known, stored }).steps()
      : [await addColumn(comparison, table, storedTable, wanted)];
    if (own.some((step) => step.phase === 'change type' && !step.isRepair && step.hazards?.length))
      converted.push(wanted.name);
    steps.push(...own);
  }
  const parts = await new PartChanges(comparison, table, storedTable, converted).compare();
  for (const step of parts.steps.filter(({ phase }) => phase === 'add part'))
    step.hazards?.unshift(...textLabelHazards(comparison, table, storedTable, step.sql.join(' '), moves));
  steps.push(...parts.steps);

  const removed = storedTable.columns
    .filter(({ name }) => byName(knownTable?.columns, name) && !byName(table.columns, name))
    .sort((a, b) => Number(Boolean(b.generated)) - Number(Boolean(a.generated)));
  for (const column of removed) {
    const attached = storedTable.parts.filter((part) => part.uses.includes(column.name) && !parts.dropped.has(part));
    for (const part of attached) parts.dropped.add(part);
    steps.push(
      dropColumn(
        table,
        storedTable,
        { ...column, property: byName(knownTable?.columns, column.name)?.property },
        attached,
      ),
    );
  }
  if (table.comment !== storedTable.comment && table.comment !== knownTable?.comment) {
    const object = `table ${sqlName(table)}`;
    steps.push({
      phase: 'finish',
      subject: `comment of ${object}`,
      says: `The ${object} has another comment than its entity's`,
      sql: [commentOn(object, table.comment)],
      undo: [commentOn(object, storedTable.comment)],
    });
  }
  return steps;
}

/** Without `cascade`, so that a view or a foreign key that was made by hand stops the migration, and is not lost. */
function dropTableSteps(table: StoredTable, removed: readonly StoredTable[], known: Schema): Step[] {
  const name = sqlName(table);
  const links = table.parts.filter(({ target }) => target && find(removed, target) && !isSame(target, table));
  const entity = find(known.tables, table)?.entities?.[0] ?? table.name;
  const says = `The table ${name} is no longer in an entity`;
  const parts = table.parts.filter((part) => !links.includes(part));
  return [
    ...links.map((part) => ({ ...dropPartStep(table, part), says })),
    {
      phase: 'drop table',
      subject: `drop table ${name}`,
      says,
      sql: [`drop table ${name};`],
      undo: [
        ...createTable({ ...table, columns: table.columns.map(remade), parts: [] }),
        ...[...parts.filter(({ target }) => !target), ...parts.filter(({ target }) => target)].map(
          ({ create }) => create,
        ),
      ],
      when: hasRelation(table),
      hazards: [
        { kind: 'loss', text: `deletes every row; for a rename, use --rename ${entity}=NEW, or set its tableName` },
      ],
    },
  ];
}

/** PostgreSQL follows a column's rename into an index, which then need not be built again. */
function afterRenames({ on, create }: Extra, renames: readonly Rename[]): string[] {
  const columns = renames.filter((it) => it.kind === 'column' && isSame(it.of, on)) as { from: string; to: string }[];
  const followed = (list: string): string => columns.reduce((text, { from, to }) => renameIn(text, from, to), list);
  return create.map((sql) => sql.replace(/(?<= using \w+ )\(.*/s, followed));
}

async function extraSteps(
  { wanted, known, stored, spelling }: Comparison,
  renames: readonly Rename[],
): Promise<Step[]> {
  const versionIn = ({ extras }: Schema, { title }: Extra): Extra | undefined =>
    extras.find((it) => it.title === title);
  const isUnchanged = (extra: Extra): boolean => {
    const old = versionIn(known, extra);
    return old !== undefined && sameList(versionIn(wanted, extra)?.create, afterRenames(old, renames));
  };
  const steps: Step[] = [];
  for (const extra of known.extras.toReversed()) {
    if (isUnchanged(extra) || !(await spelling.holds(extra.exists))) continue;
    steps.push({
      phase: 'drop extra',
      subject: `drop ${extra.title}`,
      says: `The ${extra.title} is ${versionIn(wanted, extra) ? 'not as it is described' : 'no longer needed'}`,
      sql: extra.drop,
      undo: extra.create,
      when: extra.exists,
      hazards: extra.title.startsWith('table')
        ? [{ kind: 'loss', text: 'deletes every row; to keep them, leave its option on' }]
        : [],
    });
  }
  for (const extra of wanted.extras) {
    const isRemade = versionIn(known, extra) && !isUnchanged(extra);
    if (!isRemade && (await spelling.holds(extra.exists))) continue;
    const table = extra.on && find(stored.tables, extra.on);
    steps.push({
      phase: 'add extra',
      subject: extra.title,
      says: `The ${extra.title} ${isRemade ? 'is not as it is described' : 'does not exist'}`,
      sql: extra.create,
      undo: extra.drop,
      when: not(extra.exists),
      isRepair: isUnchanged(extra),
      hazards: table ? [readsAll(table)] : [],
    });
  }
  return steps;
}
