// What the database's constraints do by themselves. An entity may not say it, or may say it wrongly.
import type { Database } from '../../database/database.js';
import { relationsOf } from '../../model/entities.js';
import type { Column, DeleteRule, Entity, Model, Relation, Table } from '../../model/model.js';
import { groupBy, sameSet } from '../../util/collections.js';

interface TableRow {
  id: number;
  schema: string;
  name: string;
  isOnPath: boolean;
  canLock: boolean;
  /** The columns of each unique index under which NULLs are equal. */
  nullsEqual: string[][];
  indexes: string[][] | null;
}

interface ForeignKey {
  from: number;
  to: number;
  columns: string[];
  deleteRule: DeleteRule;
  updateRule: DeleteRule;
  /** The column that each of `columns` points at, if no row can break it even for a moment. */
  certainlyAt: Record<string, string> | null;
}

const names = (table: string, numbers: string): string =>
  `array(select attname::text from pg_attribute where attrelid = ${table} and attnum = any(${numbers}))`;
const rule = (code: string): string =>
  `case ${code} when 'c' then 'cascade' when 'n' then 'set null' when 'd' then 'set default' when 'r' then 'restrict' else 'no action' end`;
const root = (table: string): string => `coalesce(pg_partition_root(${table})::oid, ${table})`;

// `indnullsnotdistinct` is read through JSON, since servers before 15 lack it.
const TABLES = `
  select c.oid as id, n.nspname as schema, c.relname as name, pg_table_is_visible(c.oid) as "isOnPath",
    has_any_column_privilege(c.oid, 'update') as "canLock",
    (select coalesce(json_agg(${names('c.oid', '(i.indkey::int2[])[0:i.indnkeyatts - 1]')}), '[]') from pg_index i
     where i.indrelid = c.oid and i.indpred is null and (to_jsonb(i) ->> 'indnullsnotdistinct')::bool) as "nullsEqual",
    (select json_agg(array(select attname::text from unnest(i.indkey::int2[]) with ordinality k(number, place)
       left join pg_attribute on (attrelid, attnum) = (c.oid, number) where place <= i.indnkeyatts order by place))
     from pg_index i join pg_class x on x.oid = i.indexrelid join pg_am m on m.oid = x.relam
     where i.indrelid = c.oid and i.indpred is null and i.indisvalid and i.indnkeyatts > 1 and m.amname = 'btree') as indexes
  from pg_class c join pg_namespace n on n.oid = c.relnamespace where c.relname = any($1::name[]) and c.relkind in ('r', 'p')`;

const FOREIGN_KEYS = `
  select ${root('conrelid')} as "from", ${root('confrelid')} as "to", ${names('conrelid', 'conkey')} as columns,
    ${rule('confdeltype')} as "deleteRule", ${rule('confupdtype')} as "updateRule",
    (select json_object_agg(a.attname, b.attname) from unnest(conkey, confkey) k(near, far)
     join pg_attribute a on (a.attrelid, a.attnum) = (conrelid, near) join pg_attribute b on (b.attrelid, b.attnum) = (confrelid, far)
     where convalidated and not condeferrable and not exists (
       select from pg_class c where c.oid in (conrelid, confrelid) and (c.relispartition or c.relkind = 'r' and c.relhassubclass)
     ) and not exists (select from pg_trigger g where g.tgconstraint = pg_constraint.oid and g.tgenabled = 'D')
     and not (select relrowsecurity from pg_class where oid = confrelid)) as "certainlyAt"
  from pg_constraint where contype = 'f' and conparentid = 0`;

const acts = (given: DeleteRule): boolean => given !== 'no action' && given !== 'restrict';
const namesOf = (columns: readonly Column[]): string[] => columns.map(({ name }) => name);

export async function learnConstraints({ entities }: Model, database: Database): Promise<void> {
  const tables = entities.flatMap((entity) => entity.tables);
  const rows = groupBy(await database.query<TableRow>(TABLES, [tables.map(({ name }) => name)]), ({ name }) => name);
  const rowOf = ({ schema, name }: Table): TableRow | undefined =>
    rows.get(name)?.find((it) => (schema === undefined ? it.isOnPath : it.schema === schema));
  const all = await database.query<ForeignKey>(FOREIGN_KEYS);
  const byOwner = groupBy(all, ({ from }) => from);
  const modelled = new Set<ForeignKey>();
  for (const entity of entities) {
    const row = rowOf(entity.table);
    if (row) Object.assign(entity.table, { cannotLock: !row.canLock, indexOrders: row.indexes ?? undefined });
    entity.nullsEqual = entity.uniques.filter((unique) => row?.nullsEqual.some((it) => sameSet(it, namesOf(unique))));
    for (const relation of relationsOf(entity)) {
      const targets = relation.target.tables.map((table) => rowOf(table)?.id);
      const keys = (byOwner.get(rowOf(relation.near[0]?.table ?? entity.table)?.id ?? 0) ?? []).filter(
        ({ to, columns }) => targets.includes(to) && sameSet(columns, namesOf(relation.near)),
      );
      for (const key of keys) modelled.add(key);
      if (keys.length === 0) continue;
      relation.isCertain = keys.some((key) => guarantees(key, relation));
      relation.deleteRule = keys.map((key) => key.deleteRule).find(acts) ?? 'no action';
      relation.updateRule = keys.map((key) => key.updateRule).find(acts) ?? 'no action';
    }
  }
  const idsOf = (entity: Entity): number[] => entity.tables.flatMap((table) => rowOf(table)?.id ?? []);
  const isInheritance = ({ from, to }: ForeignKey): boolean =>
    entities.some((it) => [from, to].every((id) => idsOf(it).includes(id)));
  const acting = all.filter((key) => acts(key.deleteRule) || acts(key.updateRule));
  const unseen = acting.filter((key) => !modelled.has(key) && !isInheritance(key));
  if (unseen.length > 0) markUnseenCascades(entities, idsOf, acting, unseen);
}

function guarantees({ certainlyAt }: ForeignKey, { owner, target, near, far, isReference }: Relation): boolean {
  if (isReference || owner.table.query !== undefined || target.table.query !== undefined) return false;
  return near.every(({ name }, index) => certainlyAt?.[name] === far[index]?.name);
}

/** A cascade may pass through a table or a foreign key that is not served, and come out in one that is. */
function markUnseenCascades(
  entities: readonly Entity[],
  idsOf: (entity: Entity) => number[],
  acting: readonly ForeignKey[],
  unseen: readonly ForeignKey[],
): void {
  const byTarget = groupBy(acting, ({ to }) => to);
  const reachOf = (start: readonly number[]): Set<number> => {
    const reach = new Set(start);
    for (const id of reach) for (const { from } of byTarget.get(id) ?? []) reach.add(from);
    return reach;
  };
  const ids = new Map(entities.map((entity) => [entity, idsOf(entity)]));
  for (const [entity, own] of ids) {
    const reach = reachOf(own);
    const beyond = reachOf(unseen.filter(({ to }) => reach.has(to)).map(({ from }) => from));
    if (beyond.size > 0) entity.unseenCascades = entities.filter((it) => ids.get(it)?.some((id) => beyond.has(id)));
  }
}
