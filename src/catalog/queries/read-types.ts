import { quote } from '../../model/quote.js';
import type { Operators } from '../../model/values/value-type.js';
import { ENUM_LABELS } from './fragments.js';
import type { Query } from './query.js';

export interface CatalogType {
  id: number;
  schema: string;
  name: string;
  kind: 'base' | 'composite' | 'domain' | 'enum' | 'pseudo' | 'range';
  /** What a domain is over, and that as DDL, with its length or precision. */
  baseId: number;
  baseText: string;
  /** An array's element. */
  elementId: number | null;
  /** The table or view whose rows have this type. */
  tableName: string | null;
  members: { name: string; typeId: number }[];
  labels: string[];
  /** This role may use the type's schema. */
  isUsable: boolean;
  /** The operators of the type's default B-tree operator class, from `<` to `>`. */
  operators: { schema: string; name: string }[] | null;
}

// A type with no operator class of its own takes that of one which it can stand in for, as varchar does text's.
const TYPES = `
  with recursive wanted(id) as (
    select unnest($1::oid[])
    union
    select part.id from wanted join pg_type t on t.oid = wanted.id, lateral (
      select t.typbasetype union all select t.typelem
      union all select atttypid from pg_attribute where attrelid = t.typrelid and attnum > 0
    ) part(id)
  )
  select t.oid as id, n.nspname as schema, t.typname as name,
    case t.typtype when 'b' then 'base' when 'c' then 'composite' when 'd' then 'domain' when 'e' then 'enum'
      when 'p' then 'pseudo' else 'range' end as kind,
    t.typbasetype as "baseId", format_type(t.typbasetype, t.typtypmod) as "baseText",
    (select e.oid from pg_type e where e.oid = t.typelem and e.typarray = t.oid) as "elementId",
    (select relname from pg_class where oid = t.typrelid and relkind <> 'c') as "tableName",
    to_json(array(select json_build_object('name', attname, 'typeId', atttypid::int8) from pg_attribute
      where attrelid = t.typrelid and attnum > 0 and not attisdropped order by attnum)) as members,
    ${ENUM_LABELS} as labels,
    has_schema_privilege(n.oid, 'usage') as "isUsable",
    (select (select json_agg(json_build_object('schema', s.nspname, 'name', o.oprname) order by m.amopstrategy)
        from pg_amop m join pg_operator o on o.oid = m.amopopr join pg_namespace s on s.oid = o.oprnamespace
        where m.amopfamily = c.opcfamily and m.amoplefttype = c.opcintype and m.amoprighttype = c.opcintype)
      from pg_opclass c join pg_am a on a.oid = c.opcmethod
      where a.amname = 'btree' and c.opcdefault and (c.opcintype = t.oid
        or (t.oid, c.opcintype) = ('int2vector'::regtype, 'anyarray'::regtype) or c.opcintype in (
        select casttarget from pg_cast where castsource = t.oid and castmethod = 'b' and castcontext = 'i'))
      order by c.opcintype = t.oid desc limit 1) as operators
  from wanted join pg_type t on t.oid = wanted.id join pg_namespace n on n.oid = t.typnamespace`;

/** Some of a database's types, with all that they are made of. */
export class Types {
  private readonly byId = new Map<number, CatalogType>();

  /** Reads those of the types that it does not have yet. */
  async load(query: Query, ids: readonly number[]): Promise<this> {
    const missing = [...new Set(ids)].filter((id) => !this.byId.has(id));
    if (missing.length > 0) for (const type of await query<CatalogType>(TYPES, [missing])) this.byId.set(type.id, type);
    return this;
  }

  get(id: number): CatalogType {
    return this.byId.get(id) as CatalogType;
  }

  /** The type with its domains taken off. */
  base(id: number): CatalogType {
    const type = this.get(id);
    return type.kind === 'domain' ? this.base(type.baseId) : type;
  }

  /** An array's element, with its domains taken off. */
  element(id: number): CatalogType | undefined {
    const { elementId } = this.base(id);
    return elementId === null ? undefined : this.base(elementId);
  }

  /** A type's name in a cast, whatever the search path. */
  sql({ schema, name, elementId }: CatalogType): string {
    if (elementId !== null) return `${this.sql(this.get(elementId))}[]`;
    if (schema !== 'pg_catalog') return `${quote(schema)}.${quote(name)}`;
    // Unquoted, these two would mean a length of one.
    return name === 'bit' ? 'varbit' : name === 'char' ? '"char"' : name;
  }

  /** Whether ORDER BY takes the type. */
  isSortable(id: number): boolean {
    const { kind, elementId, members, operators } = this.base(id);
    if (elementId !== null) return this.isSortable(elementId);
    if (kind === 'composite') return members.every(({ typeId }) => this.isSortable(typeId));
    return kind === 'enum' || kind === 'range' || operators?.length === 5;
  }

  /** An extension's operators. The search path may not reach them, and a bare `=` would then be that of text. */
  operators(id: number): Operators | undefined {
    const { operators } = this.base(id);
    if (operators?.length !== 5 || operators.every(({ schema }) => schema === 'pg_catalog')) return undefined;
    const [lt = '', lte = '', eq = '', gte = '', gt = ''] = operators.map(
      ({ schema, name }) => `operator(${quote(schema)}.${name})`,
    );
    return { schema: quote(operators[0]?.schema ?? ''), '<': lt, '<=': lte, '=': eq, '>=': gte, '>': gt };
  }
}
