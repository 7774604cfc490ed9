// What a statement changed, when it does not say: for each value of some columns, a digest of the rows that have it.

import type { Policy } from '../../model/access/policy.js';
import type { ColumnBatch } from '../../model/keys/tuple-set.js';
import type { Column, Entity } from '../../model/model.js';
import { tableName } from '../../model/quote.js';
import { traitsOf } from '../../model/table-traits.js';
import { valueType } from '../../model/values/value-type.js';
import { columnOf } from '../alias.js';
import { existing } from '../source.js';
import { type Scope, Statement, whereClause } from '../statement.js';
import { batching, type ColumnBatchesSql, type Wanted } from './select-column-batches.js';

/** The digest and the values, all as text. */
function printColumns({ table }: Entity, columns: readonly Column[]): Column[] {
  const type = valueType('text');
  return [undefined, ...columns].map((_, index) => {
    return { name: `p${index}`, table, type, nullable: false, hasDefault: false, readOnly: true };
  });
}

function currentPrints(scope: Scope, entity: Entity, columns: readonly Column[]): string {
  const values = columns.map((column) => columnOf('t', column));
  const { table } = entity;
  const hasVersions = table.query === undefined && traitsOf(table).showsVersions;
  const content = `row(${entity.columns.map((column) => columnOf('t', column)).join(', ')})::text`;
  const digest = `sum(hashtextextended(${hasVersions ? 't.tableoid::text || t.ctid::text || t.xmin::text' : content}, 0))::text`;
  const list = [digest, ...values.map((value) => `format('%s', ${value})`)].map((it, index) => `${it} as p${index}`);
  const where = whereClause([`num_nulls(${values.join(', ')}) = 0`, ...existing(scope, entity, 't')]);
  return `select ${list.join(', ')} from ${tableName(entity.table)} t${where} group by ${values.join(', ')}`;
}

function columnBatchesOf(scope: Scope, entity: Entity, prints: string, wanted: Wanted): ColumnBatchesSql {
  const { list, select } = batching(scope, entity, 'f', [wanted], 'found');
  const text = `select * from (with found as (select ${list} from (${prints}) f) ${select}) p`;
  return { ...scope.statement.finish(text), wanted: [wanted] };
}

export function selectFingerprints(policy: Policy, entity: Entity, columns: readonly Column[]): ColumnBatchesSql {
  const wanted = { columns: printColumns(entity, columns) };
  const scope: Scope = { statement: new Statement(), policy };
  return columnBatchesOf(scope, entity, currentPrints(scope, entity, columns), wanted);
}

/** The values whose rows have been written since the fingerprints were taken. */
export function selectChangedSince(
  policy: Policy,
  entity: Entity,
  columns: readonly Column[],
  taken: ColumnBatch,
): ColumnBatchesSql {
  const scope: Scope = { statement: new Statement(), policy };
  const prints = printColumns(entity, columns);
  const names = prints.map(({ name }) => name).join(', ');
  const arrays = taken.arrays.map((array) => `${scope.statement.bind(array)}::text[]`).join(', ');
  const both = `${currentPrints(scope, entity, columns)} union all select * from unnest(${arrays})`;
  const unpaired = `select ${names} from (${both}) b group by ${names} having count(*) = 1`;
  return columnBatchesOf(scope, entity, unpaired, { columns: prints.slice(1) });
}
