// From steps to the statements of a migration.
import { groupBy } from '../../model/collections.js';
import { onlyIf } from '../schema/ddl.js';
import { PUT_BACK, pinnedRows, setAside } from './set-aside.js';
import { inOrder, type Pinned, type Step } from './step.js';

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
export function whereNeeded(step: Step): Step {
  return { ...step, sql: step.when ? [onlyIf(step.when, step.sql)] : step.sql, undo: [], isUndoneRoughly: true };
}

/** One plan that suits both the database and a replay of the migrations, where the two have come to differ. */
export function forBoth(database: readonly Step[], replay: readonly Step[]): Step[] {
  const twinIn = (steps: readonly Step[], { subject }: Step): Step | undefined =>
    steps.find((it) => it.subject === subject);
  const own = database.map((step) => {
    const twin = twinIn(replay, step);
    if (!twin) return whereNeeded(step);
    const both = (key: 'pinned' | 'pinnedInUndo'): Pinned[] => [...(step[key] ?? []), ...(twin[key] ?? [])];
    // What only this database has may depend on more that only it has, so the undoing is the replay's.
    const undo = step.phase.startsWith('drop') ? twin.undo : step.undo;
    const isExact = step.phase.startsWith('drop') || String(step.undo) === String(twin.undo);
    return { ...step, undo, isUndoneRoughly: !isExact, pinned: both('pinned'), pinnedInUndo: both('pinnedInUndo') };
  });
  return inOrder([...replay.filter((step) => !twinIn(database, step)).map(whereNeeded), ...own]);
}

function around(pinned: readonly Pinned[], statements: Statement[]): Statement[] {
  if (pinned.length === 0 || statements.length === 0) return statements;
  return [{ sql: setAside(pinnedRows(pinned)), setsAside: pinnedRows(pinned) }, ...statements, { sql: PUT_BACK }];
}

export function scriptFrom(steps: readonly Step[]): Script {
  const phases = [...groupBy(steps, ({ phase }) => phase).values()];
  const statementsOf = ({ sql, hazards = [] }: Step): Statement[] =>
    sql.map((text, index) => ({
      sql: text,
      comments:
        index > 0 ? [] : hazards.map(({ kind, text }) => `${kind === 'loss' ? 'Destructive: this' : 'This'} ${text}.`),
    }));
  return {
    up: phases.flatMap((phase) =>
      around(
        phase.flatMap(({ pinned = [] }) => pinned),
        phase.flatMap(statementsOf),
      ),
    ),
    down: phases.toReversed().flatMap((phase) =>
      around(
        phase.flatMap(({ pinned = [], pinnedInUndo = [] }) => [...pinned, ...pinnedInUndo]),
        scriptOf(phase.toReversed().flatMap(({ undo }) => undo)).up,
      ),
    ),
  };
}
