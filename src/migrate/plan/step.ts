import type { ActualSchema } from '../schema/read-actual.js';
import type { Named, PreviousSchema, Schema } from '../schema/schema.js';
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

/** The three schemas, with this migration's renames applied to `previous` and `actual`. */
export interface Comparison {
  desired: Schema;
  previous: PreviousSchema;
  actual: ActualSchema;
  normalizer: Normalizer;
  /** For `table.column`, the SQL of the value that rows get when it becomes required. */
  fills: ReadonlyMap<string, string>;
  /** For `table.column`, the SQL that converts its values when its type changes. */
  usings: ReadonlyMap<string, string>;
}

export function inOrder(steps: readonly MigrationStep[]): MigrationStep[] {
  return steps.toSorted((a, b) => PHASES.indexOf(a.phase) - PHASES.indexOf(b.phase));
}
