import { pascalCase } from '../../model/naming/names.js';
import type { FieldOptions } from '../../orm/options/expose.js';
import type { CatalogColumn } from '../catalog.js';
import { type Call, Code } from './entity-spec.js';

/** For each base type, the ORM's builder, and whether that alone gives exactly this column type. */
const BUILDERS: [type: RegExp, builder: string, exact?: RegExp][] = [
  [/\[\]$/, 'array', /^text\[\]$/],
  [/^integer$/, 'integer', /^integer$/],
  [/^smallint$/, 'smallint', /^smallint$/],
  [/^bigint$/, 'bigint', /^bigint$/],
  [/^real$/, 'float', /^real$/],
  [/^double precision$/, 'double', /^double precision$/],
  [/^numeric/, 'decimal'],
  [/^boolean$/, 'boolean', /^boolean$/],
  [/^text$/, 'text', /^text$/],
  [/^uuid$/, 'uuid', /^uuid$/],
  [/^timestamp/, 'datetime', /^timestamp with time zone$/],
  [/^date$/, 'date', /^date$/],
  [/^jsonb?$/, 'json', /^jsonb$/],
  [/^bytea$/, 'blob', /^bytea$/],
];

const isSerial = (column: CatalogColumn): boolean => /^nextval\(/.test(column.default ?? '');

export function shortType(type: string): string {
  return type
    .replace(/^character varying/, 'varchar')
    .replace(/^(time|timestamp)(\(\d\))? without time zone/, '$1$2')
    .replace(/^(time|timestamp)(\(\d\))? with time zone/, '$1tz$2');
}

function isPlainEnum({ enum: enumType, type }: CatalogColumn): boolean {
  if (!enumType?.labels.length) return false;
  return type === `public.${enumType.name}` && /^[a-z_][a-z\d_]*$/.test(enumType.name);
}

function typeCalls(column: CatalogColumn): Call[] {
  const { type, baseType } = column;
  if (column.enum && isPlainEnum(column))
    return [
      ['enum', column.enum.labels],
      ['nativeEnumName', column.enum.name],
    ];
  const length = /^character varying\((\d+)\)$/.exec(type)?.[1];
  if (length) return [['string'], ['length', Number(length)]];
  const [, precision, scale] = /^numeric\((\d+),(\d+)\)$/.exec(type) ?? [];
  if (precision) return [['decimal'], ['precision', Number(precision)], ['scale', Number(scale)]];
  const [, builder = 'string', exact] = BUILDERS.find(([pattern]) => pattern.test(baseType)) ?? [];
  return exact?.test(type) ? [[builder]] : [[builder], ['columnType', shortType(type)]];
}

/** The calls that a scalar and a one-column relation have in common. */
export function traitCalls(column: CatalogColumn, isKey: boolean): Call[] {
  const calls: Call[] = [];
  if (isKey) calls.push(['primary']);
  else if (column.nullable) calls.push(['nullable']);
  if (column.comment) calls.push(['comment', column.comment]);
  if (column.identity) calls.push(['generated', column.identity === 'a' ? 'identity' : 'by default as identity']);
  else if (column.generated)
    calls.push(['generated', `(${column.default}) ${column.generated === 's' ? 'stored' : 'virtual'}`]);
  else if (column.default !== null && !/^null(::|$)/i.test(column.default) && !(isKey && isSerial(column)))
    calls.push(['defaultRaw', column.default]);
  return calls;
}

/** The ORM's default naming strategy, so that only a column that departs from it is named. */
export function snakeCase(property: string): string {
  return property.replace(/([a-z])([A-Z])/g, '$1_$2').toLowerCase();
}

const NOW = new Code('() => new Date()', () => new Date());
const TODAY = new Code('() => new Date().toISOString().slice(0, 10)', () => new Date().toISOString().slice(0, 10));
const UUID = new Code('() => crypto.randomUUID()', () => crypto.randomUUID());

function conventionCalls({ trait, baseType }: CatalogColumn): Call[] {
  const now = baseType === 'date' ? TODAY : NOW;
  const calls: Call[] = [];
  if (trait === 'uuid') calls.push(['onCreate', UUID]);
  if (trait === 'created' || trait === 'updated') calls.push(['onCreate', now]);
  if (trait === 'updated') calls.push(['onUpdate', now]);
  if (trait === 'version') calls.push(['version']);
  return calls;
}

export function columnCalls(column: CatalogColumn, property: string, keyLength: number): Call[] {
  // The ORM takes only a number or a date as a version.
  const isLongVersion = column.trait === 'version' && /^(bigint|numeric)/.test(column.baseType);
  const calls: Call[] = isLongVersion ? [['integer'], ['columnType', column.type]] : typeCalls(column);
  if (snakeCase(property) !== column.name) calls.push(['fieldName', column.name]);
  calls.push(...traitCalls(column, keyLength > 0), ...conventionCalls(column));
  // So that the ORM does not select it.
  if (!column.readable) calls.push(['lazy']);
  // The ORM takes any one-column numeric key for a serial, and no other.
  const isAssumedSerial = keyLength === 1 && /^(smallint|integer|bigint)$/.test(column.type);
  if (keyLength > 0 && isSerial(column) && !isAssumedSerial) calls.push(['defaultRaw', column.default]);
  const isNumericKey = keyLength === 1 && /^(smallint|integer|bigint|numeric|real|double)/.test(column.baseType);
  if (isNumericKey && !(isAssumedSerial && isSerial(column))) calls.push(['autoincrement', false]);
  return calls;
}

/** What ownside must know of a column that its entity cannot say. */
export function fieldOptions(column: CatalogColumn): FieldOptions {
  const options: FieldOptions = {};
  if (column.baseType !== column.type) options.baseType = shortType(column.baseType);
  if (column.enum?.labels.length && !isPlainEnum(column))
    options.enum = { name: pascalCase(column.enum.name), labels: column.enum.labels };
  // A required tsvector with no default is filled by a trigger.
  if (column.baseType === 'tsvector' && !column.nullable && column.default === null) options.optional = true;
  // A key of a client's choosing may lie in a block that the other application holds, or has yet to draw.
  if (typeof column.trait === 'object') Object.assign(options, { sequence: column.trait.sequence, readOnly: true });
  if (column.trait === 'discriminator') options.createOnly = true;
  if (column.isUtc) options.utc = true;
  if (!column.readable) options.hidden = true;
  return options;
}
