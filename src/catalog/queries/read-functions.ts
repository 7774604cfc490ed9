import { IS_USER_SCHEMA } from './fragments.js';

export interface CatalogParameter {
  name: string | null;
  typeId: number;
  /** In, out, both, variadic, or a column of RETURNS TABLE. */
  mode: 'i' | 'o' | 'b' | 'v' | 't';
}

export interface CatalogFunction {
  schema: string;
  name: string;
  /** The input types, as in `integer, text`. */
  inputs: string;
  kind: 'f' | 'p' | 'a' | 'w';
  volatility: 'immutable' | 'stable' | 'volatile';
  isStrict: boolean;
  isSet: boolean;
  returnTypeId: number;
  parameters: CatalogParameter[];
  /** How many of the last inputs have a default. */
  defaultCount: number;
  isExecutable: boolean;
  /** The function belongs to an extension, or PostgreSQL made it for a type. */
  isAuxiliary: boolean;
  comment: string | null;
}

/** Every function outside the system's schemas, but for those of triggers. */
export const FUNCTIONS = `
  select n.nspname as schema, p.proname as name, oidvectortypes(p.proargtypes) as inputs, p.prokind as kind,
    case p.provolatile when 'i' then 'immutable' when 's' then 'stable' else 'volatile' end as volatility,
    p.proisstrict as "isStrict", p.proretset as "isSet", p.prorettype as "returnTypeId", p.pronargdefaults as "defaultCount",
    to_json(array(select json_build_object('name', nullif(name, ''), 'typeId', id::int8, 'mode', coalesce(mode, 'i'))
      from unnest(coalesce(p.proallargtypes, p.proargtypes::oid[]), p.proargnames, p.proargmodes)
        with ordinality argument(id, name, mode, position) order by position)) as parameters,
    has_schema_privilege(n.oid, 'usage') and has_function_privilege(p.oid, 'execute') as "isExecutable",
    exists (select from pg_depend d where d.classid = 'pg_proc'::regclass and d.objid = p.oid and d.deptype in ('e', 'i'))
      as "isAuxiliary",
    obj_description(p.oid, 'pg_proc') as comment
  from pg_proc p join pg_namespace n on n.oid = p.pronamespace
  where ${IS_USER_SCHEMA}
    and p.prorettype not in ('trigger'::regtype, 'event_trigger'::regtype)
  order by n.nspname collate "C", p.proname collate "C", oidvectortypes(p.proargtypes) collate "C"`;
