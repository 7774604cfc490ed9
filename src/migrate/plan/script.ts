// From steps to the statements of a migration.

import { groupBy } from '../../util/collections.js';
import { onlyIf } from '../schema/ddl.js';
import { withFixedSettings } from './fixed-settings.js';
import { columnRows, PUT_BACK, setAside } from './set-aside.js';
import { type ChangedColumn, inOrder, type MigrationStep, without } from './step.js';

export interface Statement {
  sql: string;
  comments?: string[];
  /** Set where `sql` is `setAside` of this, which is long, and so is printed once. */
  setsAside?: string;
}

export interface Script {
  up: Statement[];
  down: Statement[];
}

export const scriptOf = (up: readonly string[], down: readonly string[] = []): Script => ({
  up: up.map((sql) => ({ sql })),
  down: down.map((sql) => ({ sql })),
});

/** A step that some databases have had already. It is not undone, since there it was not this migration's doing. */
export function whereNeeded(step: MigrationStep): MigrationStep {
  return { ...step, sql: step.when ? [onlyIf(step.when, step.sql)] : step.sql, undo: [], isUndoneRoughly: true };
}

/** One plan that suits both the database and a replay of the migrations, where the two have come to differ. */
export function forBoth(database: readonly MigrationStep[], replay: readonly MigrationStep[]): MigrationStep[] {
  const own = database.map((step) => {
    const twin = replay.find(({ subject }) => subject === step.subject);
    if (!twin) return whereNeeded(step);
    // What only this database has may depend on more that only it has, so the undoing is the replay's.
    const isDrop = step.phase.startsWith('drop');
    return {
      ...step,
      undo: isDrop ? twin.undo : step.undo,
      isUndoneRoughly: !isDrop && String(step.undo) !== String(twin.undo),
      setsAside: [step, twin].flatMap((it) => it.setsAside ?? []),
      setsAsideInUndo: [step, twin].flatMap((it) => it.setsAsideInUndo ?? []),
    };
  });
  return inOrder([...without(replay, database).map(whereNeeded), ...own]);
}

function around(columns: readonly ChangedColumn[], statements: Statement[]): Statement[] {
  if (columns.length === 0 || statements.length === 0) return statements;
  const rows = columnRows(columns);
  return [{ sql: setAside(rows), setsAside: rows }, ...statements, { sql: PUT_BACK }];
}

export function scriptFrom(steps: readonly MigrationStep[]): Script {
  const phases = [...groupBy(steps, ({ phase }) => phase).values()];
  const statementsOf = ({ sql, hazards = [], fixesSettings }: MigrationStep): Statement[] =>
    (fixesSettings ? [withFixedSettings(sql)] : sql).map((text, index) => ({
      sql: text,
      comments:
        index > 0 ? [] : hazards.map(({ kind, text }) => `${kind === 'loss' ? 'Destructive: this' : 'This'} ${text}.`),
    }));
  const undoOf = ({ undo, fixesSettings }: MigrationStep): string[] =>
    fixesSettings === 'both' && undo.length > 0 ? [withFixedSettings(undo)] : undo;
  return {
    up: phases.flatMap((phase) =>
      around(
        phase.flatMap(({ setsAside = [] }) => setsAside),
        phase.flatMap(statementsOf),
      ),
    ),
    down: phases.toReversed().flatMap((phase) =>
      around(
        phase.flatMap(({ setsAside = [], setsAsideInUndo = [] }) => [...setsAside, ...setsAsideInUndo]),
        scriptOf(phase.toReversed().flatMap(undoOf)).up,
      ),
    ),
  };
}
