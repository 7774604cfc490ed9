// For writes that do not say what became of their rows: a rule, a trigger or a policy has come between.

import type { Column, Table, Tuple } from '../../model/model.js';
import { quote } from '../../model/quote.js';
import { traitsOf } from '../../model/table-traits.js';
import { at } from '../../util/collections.js';
import { equal, wouldChange } from '../operators.js';
import { allOf, type Sql, Statement } from '../statement.js';
import { own, unnested, writtenName } from './changes.js';

export interface Look {
  table: Table;
  key: readonly Column[];
  /** Each row's key, then a value for each of `expected`. */
  rows: readonly Tuple[];
  expected?: readonly Column[];
  /** The columns whose change counts, where the table does not show its rows' versions. */
  marked?: readonly Column[];
  returned?: readonly Column[];
}

const cellsOf = (columns: readonly Column[]): string[] => columns.map(({ name }) => `t.${quote(name)}`);

/** For each row that is there: its number, a mark that a write changes, whether it holds what is expected, and its cells. */
export function selectLook({ table, key, rows, expected = [], marked, returned = [] }: Look): Sql {
  const statement = new Statement();
  const { from, values } = unnested(statement, [...key, ...expected], rows);
  const byContent = `md5(row(${cellsOf(marked ?? []).join(', ')})::text)`;
  const mark = !marked ? 'null' : traitsOf(table).showsVersions ? 't.tableoid::text || t.ctid::text' : byContent;
  const holds = own(expected).map(
    (column, index) => `not (${wouldChange('t', column, at(values, key.length + index))})`,
  );
  const list = ['v.n', mark, allOf(holds), ...cellsOf(returned)].join(', ');
  return statement.finish(
    `select ${list} from ${from} join ${writtenName(table)} t on ${allOf(equal('t', own(key), values))}`,
  );
}

/** Values of a column's default. They are NULL if the role may not give the column such a value itself. */
export function selectDefaults(table: Table, column: Column, count: number): Sql | undefined {
  const found = traitsOf(table).defaults.get(column.name);
  if (!found) return undefined;
  const statement = new Statement();
  const { sql, identitySequence } = found;
  const rights = [
    `has_column_privilege(${statement.bind(writtenName(table))}::text, ${statement.bind(column.name)}::text, 'insert')`,
    ...(identitySequence ? [`has_sequence_privilege(${statement.bind(identitySequence)}::text, 'usage, update')`] : []),
  ];
  const value = `case when ${allOf(rights)} then ${sql} end`;
  return statement.finish(`select ${value} from generate_series(1, ${statement.bind(String(count))}::int)`);
}

/** More rows than other transactions can add while one row is inserted. */
const NEWEST = 10_000;

/** The keys of the rows that this transaction has written. A key from a sequence is among the greatest. */
export function selectOwnKeys(table: Table, key: readonly Column[]): Sql {
  const isCounted = key.length === 1 && /^int/.test(at(key, 0).type.sql);
  const newest = isCounted ? ` order by ${cellsOf(key)} desc limit ${NEWEST}` : '';
  const rows = `select ${cellsOf(key).join(', ')}, t.xmin as written_by from ${writtenName(table)} t${newest}`;
  return { text: `select ${cellsOf(key).join(', ')} from (${rows}) t where age(written_by) <= 0`, params: [] };
}

export function lockWhole(table: Table): Sql {
  return { text: 'select pg_advisory_xact_lock(hashtextextended($1, 0))', params: [`view ${writtenName(table)}`] };
}

export function selectMayRead(table: Table, columns: readonly Column[]): Sql {
  const statement = new Statement();
  const name = statement.bind(writtenName(table));
  const rights = columns.map((it) => `has_column_privilege(${name}::text, ${statement.bind(it.name)}::text, 'select')`);
  return statement.finish(`select ${allOf(rights)}`);
}

export function selectMayLock(table: Table): Sql {
  return { text: `select has_any_column_privilege($1::text, 'update')`, params: [writtenName(table)] };
}
