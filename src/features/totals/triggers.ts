// The triggers that keep a group's totals. A statement on the children adds its net change to each parent, once.

import { storedName } from '../../catalog/stored-name.js';
import type { Addition } from '../../migrate/additions.js';
import { shortHash } from '../../model/naming/names.js';
import { doBlock, dollarQuoted, literal, quote, tableName } from '../../model/quote.js';
import { row } from '../../sql/operators.js';
import { at } from '../../util/collections.js';
import type { Total, TotalGroup } from './total-group.js';
import {
  assignments,
  type Children,
  listOf,
  MAY_WRITE,
  matchesParent,
  numbered,
  repairSql,
  selectSums,
  totalColumns,
} from './total-sql.js';

const ADDED: Children = ['ownside_new', '+'];
const REMOVED: Children = ['ownside_old', '-'];

/** A function keeps its first plan, so one that was made for a bulk write must not scan every parent for the next row. */
const BY_INDEX = ['enable_seqscan', 'enable_hashjoin', 'enable_mergejoin', 'jit'];

export function triggersOf(group: TotalGroup): Addition {
  const { parent, child, far, totals } = group;
  const hash = shortHash(JSON.stringify([parent.table.name, child.table.schema, child.table.name, listOf('', far)]));
  const name = `${storedName(`ownside_total_${parent.table.name}_${child.table.name}`, 47)}_${hash}`;
  const routine = tableName({ schema: parent.table.schema, name });
  const settings = ['row_security', ...BY_INDEX].map((it) => `set ${it} = off`).join(' ');
  // The function runs as its owner, so a caller's temporary table or search path must not stand in for a table.
  const path =
    "concat_ws(', ', (select string_agg(quote_ident(it), ', ') from unnest(current_schemas(false)) it where it !~ '^pg_temp_'), 'pg_temp')";
  return {
    kind: 'trigger',
    name,
    on: parent.table,
    requiredBy: at(totals, 0).title,
    uses: [...far, ...totalColumns(group), ...totals.flatMap(({ column }) => column.total?.uses ?? [])],
    create: [
      `create function ${routine}() returns trigger language plpgsql security definer ${settings} as ${dollarQuoted(bodyOf(group, `ownside.recounts_${hash}`))}`,
      doBlock(`begin execute ${literal(`alter function ${routine}() set search_path = `)} || ${path}; end`),
      `revoke all on function ${routine}() from public`,
      ...Object.entries(eventsOf(group)).map(
        ([event, when]) =>
          `create trigger ${quote(`${name}_${event}`)} ${when} execute function ${routine}('${event}')`,
      ),
    ],
    fill: [repairSql(group)],
  };
}

function eventsOf(group: TotalGroup): Record<string, string> {
  const [parents, children] = [group.parent, group.child].map(({ table }) => tableName(table));
  const differs = (a: readonly string[], b: readonly string[]): string => `${row(a)} is distinct from ${row(b)}`;
  const [was, is] = [listOf('old', totalColumns(group)), listOf('new', totalColumns(group))];
  const zeros = is.map(() => '0');
  const [added, removed] = [`new table as ${ADDED[0]}`, `old table as ${REMOVED[0]}`];
  return {
    insert: `after insert on ${children} referencing ${added}`,
    update: `after update on ${children} referencing ${removed} ${added}`,
    delete: `after delete on ${children} referencing ${removed}`,
    truncate: `after truncate on ${children}`,
    zero: `before insert on ${parents} for each row when (${differs(is, zeros)})`,
    keep: `before update on ${parents} for each row when (${differs(was, is)} and current_setting('${MAY_WRITE}', true) is distinct from 'on')`,
    adopt: `after insert on ${parents} referencing ${added}`,
    rekey: `after update on ${parents} for each row when (${differs(listOf('old', group.far), listOf('new', group.far))})`,
  };
}

/**
 * A parent that gets another key, or is inserted after its children, is counted afresh. Triggers that are still to fire
 * would then add the same children again, so the setting `recounts` makes the rest of the transaction count afresh too.
 */
function bodyOf(group: TotalGroup, recounts: string): string {
  const { parent, far, totals } = group;
  const columns = totalColumns(group);
  const zeros = totals.map(() => '0');
  const changed = (...sources: Children[]): string => {
    const isChanged = numbered('sum', totals).map((sum) => `${sum} <> 0`);
    return applySums(
      group,
      `select * from (${selectSums(group, sources)}) d where recounts or ${isChanged.join(' or ')}`,
    );
  };
  const afresh = (alias: string, from = ''): string => {
    const list = [...listOf(alias, far).map((it, n) => `${it} as key${n}`), ...numbered('0 as sum', totals)];
    return `recounts := set_config('${recounts}', 'on', true) = 'on';\n    ${applySums(group, `select ${list.join(', ')}${from}`)}`;
  };
  const hasChildren = [...new Set(totals.map((total) => `exists (select ${childrenOf(group, total)})`))].join(' or ');
  const assign = (values: readonly string[]): string =>
    `${listOf('new', columns)
      .map((it, index) => `${it} := ${values[index]};`)
      .join(' ')} return new;`;
  return `
#variable_conflict use_variable
declare
  recounts boolean := coalesce(current_setting('${recounts}', true) = 'on', false);
  could_write text := current_setting('${MAY_WRITE}', true);
begin
  if tg_argv[0] = 'zero' then ${assign(zeros)} end if;
  if tg_argv[0] = 'keep' then ${assign(listOf('old', columns))} end if;
  perform set_config('${MAY_WRITE}', 'on', true);
  case tg_argv[0]
  when 'insert' then
    ${changed(ADDED)}
  when 'update' then
    ${changed(REMOVED, ADDED)}
  when 'delete' then
    ${changed(REMOVED)}
  when 'truncate' then
    update ${tableName(parent.table)} p set ${assignments(group, zeros)} where ${row(listOf('p', columns))} is distinct from ${row(zeros)};
  when 'rekey' then
    ${afresh('new')}
  when 'adopt' then if exists (select from ${ADDED[0]} p where ${hasChildren}) then
    ${afresh('n', ` from ${ADDED[0]} n`)} end if;
  end case;
  perform set_config('${MAY_WRITE}', coalesce(could_write, ''), true);
  return null;
end`;
}

function childrenOf({ child, far }: TotalGroup, { relation }: Total): string {
  return `from ${tableName(child.table)} c where ${row(listOf('c', relation.near))} = ${row(listOf('p', far))}`;
}

/**
 * Locks the parents in the order of their keys, so that opposite moves cannot deadlock, and then changes them. With no
 * parent it sends no update, which would fire this trigger again where a table is its own parent.
 */
function applySums(group: TotalGroup, sums: string): string {
  const parents = `${tableName(group.parent.table)} p`;
  const stored = listOf('p', totalColumns(group));
  const values = group.totals.map((total, index) => {
    const added = `${stored[index]} + d.sum${index}`;
    // No subtraction takes a NaN or an infinity back out of a sum.
    const isLost = `(${added})::numeric = 'NaN'`;
    return `case when recounts or ${isLost} then (select coalesce(sum(${total.share}), 0) ${childrenOf(group, total)}) else ${added} end`;
  });
  return `perform from ${parents}, (${sums}) d where ${matchesParent(group)} order by ${listOf('p', group.far).join(', ')} for no key update of p;
    if found then update ${parents} set ${assignments(group, values)} from (${sums}) d
      where ${matchesParent(group)} and ${row(stored)} is distinct from ${row(values)}; end if;`;
}
