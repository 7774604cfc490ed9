// Only PostgreSQL can read values of most of its types, and its error does not say whose value it refused.
import type pg from 'pg';
import { badInput, type InputPath, type OwnsideError, show } from '../../../model/errors.js';
import type { Column } from '../../../model/model.js';
import { arrayText } from '../../../model/values/value-type.js';
import { at, groupBy } from '../../../util/collections.js';
import type { UnitOfWork } from '../../unit-of-work.js';

interface Given {
  column: Column;
  cell: string;
  path: InputPath;
}

/** Data exceptions, and the syntax and internal errors that extensions raise for theirs. */
const mayBeAboutValue = (code = ''): boolean => code.startsWith('22') || code === '42601' || code === 'XX000';

/** Has PostgreSQL read the input's values again, alone. Undefined if it takes them all. */
export async function blameValue(unit: UnitOfWork, error: pg.DatabaseError): Promise<OwnsideError | undefined> {
  if (!mayBeAboutValue(error.code)) return undefined;
  const all = unit.attempted.flatMap(({ values, given }) =>
    [...given].flatMap(([column, path]): Given[] => {
      const { scalar, isText, enum: enumType, sql } = column.type.stored ?? column.type;
      const cell = values.get(column) ?? null;
      return cell !== null && scalar === 'String' && !isText && !enumType && sql !== 'text[]'
        ? [{ column, cell, path }]
        : [];
    }),
  );
  for (const [type, some] of groupBy(all, ({ column }) => column.type.sql)) {
    const refuses = (part: readonly Given[]): Promise<boolean> =>
      unit.engine.database
        .query(`select count(cell::${type}) from unnest($1::text[]) cell`, [arrayText(part.map(({ cell }) => cell))])
        .then(
          () => false,
          (failure: pg.DatabaseError) => mayBeAboutValue(failure.code),
        );
    if (!(await refuses(some))) continue;
    let suspects = some;
    while (suspects.length > 1) {
      const half = suspects.slice(0, suspects.length / 2);
      suspects = (await refuses(half)) ? half : suspects.slice(half.length);
    }
    const { cell, path } = at(suspects, 0);
    return badInput(`${show(cell)} is not a valid ${type.replace(/^.*\.|"/g, '')}.`, path);
  }
  return undefined;
}
