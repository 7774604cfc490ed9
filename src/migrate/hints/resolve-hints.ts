// Which of the differences are renames: those that the user names, those that a snapshot shows, and the likely ones.
import type { NamingStrategy } from '@mikro-orm/core';
import { SetupError } from '../../model/errors.js';
import { assertKnown } from '../../model/suggest.js';
import { columnTitle } from '../plan/column-steps.js';
import type { Schemas } from '../plan/step.js';
import { findColumns, renameProperty } from './columns.js';
import { findLabels, findTypes, renameLabel } from './labels.js';
import { type Hint, type Prompt, propertiesOf, RenameDetector } from './rename-detector.js';
import { findPivots, findTables, renameEntity } from './tables.js';

export interface Hints {
  /** `OLD=NEW`. With nothing after `=`, OLD is dropped, however much it looks renamed. */
  rename?: readonly string[];
  /** `Entity.property=SQL`. */
  fill?: readonly string[];
  /** `Entity.property=SQL`, which converts the values of a column whose type changes. */
  using?: readonly string[];
  /** Left out where nobody can answer. */
  ask?: Prompt;
}

export async function resolveHints(
  schemas: Schemas,
  naming: NamingStrategy,
  { rename = [], fill = [], using = [], ask }: Hints,
): Promise<RenameDetector> {
  const detector = new RenameDetector(schemas, naming, ask);
  const hints = freeingFirst(
    rename.map((text) => parse('--rename', text, 'Task=Chore, Task.dueAt=closedAt or Task.state.held=paused')),
  );
  for (const hint of hints.filter(({ path }) => path === '')) renameEntity(detector, hint);
  await findTables(detector);
  const labels = hints.filter((hint) => hint.path !== '' && !renameProperty(detector, hint));
  await findPivots(detector);
  findTypes(detector);
  for (const table of schemas.desired.tables) await findColumns(detector, table, schemas.normalizer);
  // Again, for a type whose column has only now been found.
  findTypes(detector);
  for (const hint of labels) renameLabel(detector, hint);
  await findLabels(detector);
  for (const text of fill) detector.fills.set(...sqlForColumn(detector, parse('--fill', text, 'Task.priority=0')));
  for (const text of using)
    detector.usings.set(...sqlForColumn(detector, parse('--using', text, 'Task.note=to_jsonb(note)')));
  return detector;
}

function parse(flag: string, text: string, example: string): Hint {
  const [, entity, path = '', value] = /^([^.=]+)(?:\.([^=]+))?=(.*)$/s.exec(text) ?? [];
  if (entity === undefined || value === undefined)
    throw new SetupError(`${flag} ${text} cannot be read; write it as ${example}.`);
  return { text: `${flag} ${text}`, entity, path, value };
}

/** In `a=b` and `b=c`, the second frees the name that the first takes. */
function freeingFirst(hints: readonly Hint[]): Hint[] {
  const old = ({ entity, path }: Hint): string => (path ? `${entity}.${path}` : entity);
  const takes = (a: Hint, b: Hint): boolean => a !== b && old(a).replace(/[^.]*$/, () => a.value) === old(b);
  const free = hints.filter((hint) => !hints.some((other) => takes(hint, other)));
  if (free.length === hints.length) return free;
  if (free.length === 0)
    throw new SetupError(
      `${hints.map(({ text }) => text).join(' and ')} swap names; go through a third name, in two migrations.`,
    );
  return [...free, ...freeingFirst(hints.filter((hint) => !free.includes(hint)))];
}

function sqlForColumn(detector: RenameDetector, { text, entity, path, value }: Hint): [column: string, sql: string] {
  const table = detector.tableOf(entity);
  assertKnown([path], propertiesOf(table), `a property of ${entity}`);
  const [column, ...others] = table.columns.filter((it) => it.property === path);
  if (!column || others.length > 0 || value.trim() === '')
    throw new SetupError(`${text} cannot be done; give a property that has one column, and a value in SQL.`);
  return [columnTitle(table, column), value];
}
