// After the first baseline, a pull adds only what the migrations do not build yet.

import type { Normalizer } from '../plan/normalizer.js';
import { plan } from '../plan/plan.js';
import { type Statement, scriptFrom, scriptOf, whereNeeded } from '../plan/script.js';
import { not, onlyIf } from '../schema/ddl.js';
import type { ActualSchema } from '../schema/read-actual.js';
import { find } from '../schema/schema.js';
import { type Dump, type DumpedObject, dumpedColumn, PREAMBLE } from './dump.js';

/** These kinds of object hold no data, and so can be dropped and made anew. */
const REMADE = /view|index|constraint|trigger|rule|policy|row security/;

const keyOf = ({ type, identity }: DumpedObject): string => `${type} ${identity}`;
const byKey = ({ objects }: Dump): Map<string, DumpedObject> => new Map(objects.map((it) => [keyOf(it), it]));

/** Whether an object can be made before any table is. */
export const needsNoTable = (object: DumpedObject, seen: readonly DumpedObject[] = []): boolean =>
  !/table|view/.test(object.type) &&
  object.needs.every((it) => seen.includes(it) || needsNoTable(it, [...seen, object]));

/** The enums and the tables' columns that another schema has too. */
function sharedWith(other: ActualSchema, schema: ActualSchema): ActualSchema {
  return {
    ...schema,
    enums: schema.enums.filter((type) => find(other.enums, type)),
    tables: schema.tables
      .filter((table) => !table.isPartition && find(other.tables, table))
      .map((table) => ({ ...table, parts: [], columns: table.columns.map(dumpedColumn) })),
  };
}

/**
 * From what the migrations build to what the database has. `copy` is the database as the scratch server prints it,
 * since two versions of PostgreSQL print one definition differently.
 */
export async function catchUp(built: Dump, database: Dump, copy: Dump, normalizer: Normalizer): Promise<Statement[]> {
  const [before, after] = [byKey(built), byKey(copy)];
  // A definition that has been read back once more may differ in its brackets and casts.
  const textOf = (object: DumpedObject | undefined): string | undefined =>
    object?.type === 'function' ? object.create : object?.create.replace(/::(character varying|text)(\[\])?|[()]/g, '');
  const hasChanged = (object: DumpedObject): boolean =>
    textOf(before.get(keyOf(object))) !== textOf(after.get(keyOf(object)));
  const desired = sharedWith(built.actual, copy.actual);
  const previous = sharedWith(copy.actual, built.actual);
  const steps = await plan({ desired, previous, actual: previous, home: 'public', normalizer });

  const dropped = new Set<DumpedObject>();
  for (const object of built.objects)
    if (REMADE.test(object.type) && (hasChanged(object) || object.needs.some((it) => dropped.has(it))))
      dropped.add(object);
  const droppedKeys = new Set([...dropped].map(keyOf));
  const made = database.objects.flatMap((object): [DumpedObject, string][] => {
    if (!before.has(keyOf(object))) return [[object, onlyIf(not(object.exists), [object.create])]];
    const isReplaced = /function|procedure/.test(object.type) && hasChanged(object);
    return isReplaced || droppedKeys.has(keyOf(object)) ? [[object, object.create]] : [];
  });
  const gone = built.objects.filter(
    (it) => !after.has(keyOf(it)) && !dropped.has(it) && !/schema|extension/.test(it.type),
  );
  const creations = (isEarly: boolean): Statement[] =>
    scriptOf(made.filter(([object]) => needsNoTable(object) === isEarly).map(([, sql]) => sql)).up;
  const drops = (objects: Iterable<DumpedObject>): Statement[] =>
    [...objects]
      .reverse()
      .map(({ drop, table }) => ({ sql: drop, comments: table ? ['Destructive: this deletes every row.'] : [] }));
  const statements = [
    ...drops(dropped),
    ...drops(gone.filter(({ table }) => table)),
    ...creations(true),
    ...scriptFrom(steps.map(whereNeeded)).up,
    ...creations(false),
    ...drops(gone.filter(({ table }) => !table)),
  ];
  return statements.length > 0 ? [{ sql: PREAMBLE }, ...statements] : [];
}
