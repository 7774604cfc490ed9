import { badInput, show } from '../errors.js';
import { canonicalDecimal, decimalParts } from './decimal.js';
import { canonicalJson } from './json.js';
import { parseArray } from './parse-array.js';
import { asIs, SCALARS, type ScalarName, scalarToText } from './scalars.js';

export interface EnumType {
  name: string;
  labels: readonly string[];
}

export type Comparison = '<' | '<=' | '=' | '>=' | '>';

/** An extension's operators as SQL, and their quoted schema. */
export type Operators = Record<Comparison | 'schema', string>;

export interface Collation {
  sql: string;
  /** The collation is nondeterministic: texts may be equal although their bytes differ. */
  isNonCanonical: boolean;
  ignoresCase?: boolean;
  /** The server has LIKE for nondeterministic collations. */
  takesPatterns: boolean;
}

/** How one column's values cross between a client and PostgreSQL's text form. */
export interface ValueType {
  scalar: ScalarName;
  enum?: EnumType;
  /** Set on an array. */
  element?: ValueType;
  /** The type to cast text to. It has no length, since a cast to `varchar(5)` cuts silently. */
  sql: string;
  /** The length or precision that `sql` leaves out, such as `(10,2)`. */
  size?: string;
  /** The type in which to compare and sort a column that has no operators of its own. */
  comparedAs?: string;
  /** These four come from the database at start-up. `exact` is the type with a precision that rounds what is stored. */
  operators?: Operators;
  collation?: Collation;
  exact?: string;
  isComposite?: boolean;
  /** Equal values may have different texts, so only PostgreSQL can tell that two are not equal. */
  isNonCanonical: boolean;
  /** Whether LIKE applies without a cast. */
  isText: boolean;
  /** Under an application's custom type, the type that the column has in the database. */
  stored?: ValueType;
  /** Throws BAD_USER_INPUT for a malformed value. */
  toText(value: unknown): string;
  fromText(text: string): unknown;
  /** Equal values have one canonical text. */
  canonical(text: string): string;
  /** Why a well-formed value does not fit the column, completing "The field …". */
  misfit(text: string): string | undefined;
}

const ALIASES: Record<string, string> = {
  smallint: 'int2',
  smallserial: 'int2',
  int: 'int4',
  integer: 'int4',
  serial: 'int4',
  bigint: 'int8',
  bigserial: 'int8',
  real: 'float4',
  float: 'float8',
  'double precision': 'float8',
  decimal: 'numeric',
  boolean: 'bool',
  'character varying': 'varchar',
  character: 'bpchar',
  char: 'bpchar',
  bit: 'varbit',
  'bit varying': 'varbit',
  'timestamp with time zone': 'timestamptz',
  'timestamp without time zone': 'timestamp',
  'time with time zone': 'timetz',
  'time without time zone': 'time',
};

const SCALAR_OF: Record<string, ScalarName> = {
  int2: 'Int',
  int4: 'Int',
  int8: 'BigInt',
  float4: 'Float',
  float8: 'Float',
  numeric: 'Decimal',
  bool: 'Boolean',
  timestamptz: 'DateTime',
  timestamp: 'LocalDateTime',
  date: 'Date',
  uuid: 'UUID',
  json: 'JSON',
  jsonb: 'JSON',
  bytea: 'Base64',
};

const TEXT_TYPE = /^(text|varchar|bpchar|name|(.+\.)?"?citext"?)$/;
const ONE_SPELLING = /^(int[248]|bool|uuid|date|timestamp(tz)?|text|varchar|name|bytea)$/;
const SORTABLE_TYPE =
  /^(time|timetz|interval.*|inet|cidr|macaddr8?|money|oid|varbit|tsvector|pg_lsn|(int4|int8|num|ts|tstz|date)(multi)?range|(.+\.)?"?ltree"?)$/;

/** The value type for a column type as it is written in DDL, such as `numeric(10,2)` or `text[]`. */
export function valueType(declared: string, enumType?: EnumType): ValueType {
  const [, base = declared, dimensions = ''] = /^(.*?)((?:\[\d*\])*)$/s.exec(declared.trim()) ?? [];
  const single = singleType(base, enumType);
  if (dimensions === '') return single;
  // GraphQL lists have one depth, and box is the one type whose arrays are not separated by commas.
  const isList = dimensions.lastIndexOf('[') === 0 && single.sql !== 'box';
  return isList
    ? arrayOf(single)
    : { ...singleType('text'), sql: `${single.sql}[]`, comparedAs: 'text', isText: false, isNonCanonical: true };
}

/** The milliseconds by which a timestamp must rise to differ, both in its column and as a Date. */
export function tickOf({ exact = '' }: ValueType): number {
  return 10 ** (3 - Number(/\(([0-2])\)/.exec(exact)?.[1] ?? 3));
}

function singleType(declared: string, enumType?: EnumType): ValueType {
  const modifier = declared.includes('"') ? null : /\s*\((\d+)(?:,\s*(-?\d+))?\)/.exec(declared);
  const written = declared.includes('"') ? declared : declared.replace(modifier?.[0] ?? '', '').toLowerCase();
  const sql = Object.hasOwn(ALIASES, written) ? (ALIASES[written] as string) : written;
  const scalar = Object.hasOwn(SCALAR_OF, sql) ? (SCALAR_OF[sql] as ScalarName) : 'String';
  const isText = TEXT_TYPE.test(sql);
  const isSortable = scalar !== 'String' || isText || enumType !== undefined || SORTABLE_TYPE.test(sql);
  return {
    scalar,
    enum: enumType,
    sql,
    size: modifier && !sql.startsWith('time') ? modifier[0].replace(/\s/g, '') : undefined,
    comparedAs: sql === 'json' ? 'jsonb' : isSortable ? undefined : 'text',
    isNonCanonical: !enumType && !ONE_SPELLING.test(sql),
    isText,
    toText(value) {
      if (enumType && !enumType.labels.includes(value as string)) {
        throw badInput(`Expected a value of ${enumType.name}, but got ${show(value)}.`);
      }
      return scalarToText(scalar, value);
    },
    fromText: SCALARS[scalar].fromText,
    canonical: canonicalForm(sql),
    misfit: misfitCheck(sql, modifier ? Number(modifier[1]) : undefined, Number(modifier?.[2] ?? 0)),
  };
}

function canonicalForm(sql: string): (text: string) => string {
  if (sql === 'numeric' || sql === 'float4' || sql === 'float8') return canonicalDecimal;
  if (sql === 'json' || sql === 'jsonb') return canonicalJson;
  return sql === 'bpchar' ? withoutPadding : asIs;
}

function withoutPadding(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ') end--;
  return text.slice(0, end);
}

function misfitCheck(sql: string, size: number | undefined, scale: number): ValueType['misfit'] {
  if (sql === 'int2') {
    return (text) => (Number(text) < -32_768 || Number(text) > 32_767 ? 'must be from -32768 to 32767' : undefined);
  }
  if (sql === 'float4') {
    return (text) => {
      const single = Math.abs(Math.fround(Number(text)));
      const isLost = (single === 0 || single === Infinity) && single !== Math.abs(Number(text));
      return isLost ? 'is out of range for a single-precision number' : undefined;
    };
  }
  if (size !== undefined && (sql === 'varchar' || sql === 'bpchar')) {
    return (text) => {
      const length = text.length > size ? [...text].length : 0;
      return length > size ? `holds at most ${size} characters, but got ${length}` : undefined;
    };
  }
  if (size !== undefined && sql === 'numeric') {
    return (text) => {
      const parts = decimalParts(text);
      if (!parts) return text === 'NaN' ? undefined : 'must be finite';
      if (parts.digits === '') return undefined;
      if (parts.point > size - scale) return `holds at most ${size - scale} digits before the decimal point`;
      return parts.digits.length - parts.point > scale ? `holds at most ${scale} decimal places` : undefined;
    };
  }
  return () => undefined;
}

function arrayOf(element: ValueType): ValueType {
  const items = (text: string): (string | null)[] => parseArray(text).flat(Infinity) as (string | null)[];
  return {
    ...element,
    element,
    sql: `${element.sql}[]`,
    comparedAs: element.comparedAs && `${element.comparedAs}[]`,
    isText: false,
    toText(value) {
      if (!Array.isArray(value)) throw badInput(`Expected a list, but got ${show(value)}.`);
      return arrayText(value.map((item) => (item === null ? null : element.toText(item))));
    },
    fromText: (text) => parseArray(text, element.fromText),
    canonical: (text) =>
      /^\{(?!\{)/.test(text) ? arrayText(items(text).map((item) => item && element.canonical(item))) : text,
    misfit: (text) =>
      items(text)
        .map((item) => (item === null ? undefined : element.misfit(item)))
        .find(Boolean),
  };
}

export function arrayText(items: readonly (string | null)[]): string {
  return `{${items.map((item) => (item === null ? 'NULL' : `"${item.replace(/["\\]/g, '\\$&')}"`)).join(',')}}`;
}
