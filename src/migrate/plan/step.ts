import type { ActualSchema } from '../schema/read-actual.js';
import type { Named, PreviousSchema, Schema, Table } from '../schema/schema.js';
import type { Normalizer } from './normalizer.js';

/** The order of a migration. Drops come before renames, and so use the old names. An undoing goes the other way. */
const PHASES = [
  'create schema',
  'drop raw object',
  'drop foreign key',
  'drop table',
  'drop constraint',
  'drop column',
  'add label',
  'rename',
  'create enum',
  'detach generated',
  'change type',
  'create table',
  'add column',
  'alter column',
  'move label',
  'remove label',
  'regenerate',
  'add constraint',
  'add foreign key',
  'drop enum',
  'add raw object',
  'finish',
] as const;

/** What a step may do that its reader would not expect. */
export interface Hazard {
  /** A `loss` destroys data. A `risk` can fail on rows or break a dependant. A `lock` blocks a table while reading it. */
  kind: 'loss' | 'risk' | 'lock' | 'remark';
  /** Follows "It". Ends with the safer way. */
  text: string;
  /** What is locked, by its name before the migration. */
  table?: Named;
  /** A query, in the names before the migration, for the rows on which the step would fail. */
  obstacles?: string;
}

/** A column whose views, triggers, policies and rules are dropped while a step runs, and then made again. */
export interface ChangedColumn {
  table: Named;
  column: string;
  /** The column's foreign keys, checks and indexes are remade too. */
  withConstraints: boolean;
}

export interface MigrationStep {
  phase: (typeof PHASES)[number];
  /** Names what the step changes. Two databases that need the same change have steps with the same subject. */
  subject: string;
  /** The difference, as a sentence for `check`. */
  says: string;
  sql: string[];
  undo: string[];
  /** A condition in SQL under which the step is still to be done. Without one, the step does no harm when repeated. */
  when?: string;
  /** The entities have not changed here; the database has. */
  isDrift?: boolean;
  /** The databases differed beforehand, so `undo` may not restore each exactly. */
  isUndoneRoughly?: boolean;
  hazards?: Hazard[];
  /** The step converts values, so `sql`, or `undo` as well, runs under `withFixedSettings`. */
  fixesSettings?: 'up' | 'both';
  /** The columns that get another type, which no generated column may be using at that moment. */
  retypes?: Omit<ChangedColumn, 'withConstraints'>[];
  setsAside?: ChangedColumn[];
  setsAsideInUndo?: ChangedColumn[];
}

/** The three schemas for one database, and the means to compare their SQL there. */
export interface Schemas {
  desired: Schema;
  previous: PreviousSchema;
  actual: ActualSchema;
  home: string;
  normalizer: Normalizer;
}

/** Rows move from one label to another. */
export interface Move {
  table: Table;
  column: string;
  from: string;
  to: string;
}

/** A column's table and a label's type go by their new names. */
export type Rename =
  | { kind: 'table' | 'type'; from: Named; to: Named }
  | { kind: 'column' | 'label'; of: Named; from: string; to: string };

/** What the schemas alone do not say: the user's hints, and the renames that were detected. */
export interface Resolution {
  renames: readonly Rename[];
  moves: readonly Move[];
  /** For `table.column`, the SQL of the value that rows get when it becomes required. */
  fills: ReadonlyMap<string, string>;
  /** For `table.column`, the SQL that converts its values when its type changes. */
  usings: ReadonlyMap<string, string>;
}

/** Here the renames have been applied to `previous` and `actual`. */
export type Comparison = Schemas & Resolution;

/** The statements of a step that is undone by swapping `from` and `to`. */
export function reversible<T>(
  from: T,
  to: T,
  write: (from: T, to: T) => string[],
): Pick<MigrationStep, 'sql' | 'undo'> {
  return { sql: write(from, to), undo: write(to, from) };
}

export function inOrder(steps: readonly MigrationStep[]): MigrationStep[] {
  return steps.toSorted((a, b) => PHASES.indexOf(a.phase) - PHASES.indexOf(b.phase));
}

/** The steps whose subject none of the others has. */
export const without = (steps: readonly MigrationStep[], others: readonly MigrationStep[]): MigrationStep[] =>
  steps.filter(({ subject }) => !others.some((it) => it.subject === subject));

export const sentencesOf = (steps: readonly MigrationStep[]): string =>
  [...new Set(steps.map(({ says }) => says))].join('. ');
