import { type EntityProperty, type Platform, type Type, types } from '@mikro-orm/core';
import { FullTextType } from '@mikro-orm/postgresql';
import { badInput, messageOf, OwnsideError, show } from '../../model/errors.js';
import { quote } from '../../model/quote.js';
import { asIs, SCALARS, type ScalarName, scalarToText } from '../../model/values/scalars.js';
import { type EnumType, type ValueType, valueType } from '../../model/values/value-type.js';
import type { FieldOptions } from '../options/expose.js';
import { driverToText, textToDriver } from '../runtime/driver-values.js';

const BUILT_IN_TYPES = new Set<unknown>([...Object.values(types), FullTextType]);

/** The application's own `Type`. The ORM's built-in ones change only a value's JavaScript form. */
export function customTypeOf(prop: EntityProperty): Type<unknown, unknown> | undefined {
  return prop.customType && !BUILT_IN_TYPES.has(prop.customType.constructor) ? prop.customType : undefined;
}

export function enumLabelsOf(prop: EntityProperty, options: FieldOptions): readonly string[] | undefined {
  const labels = options.enum?.labels ?? (Array.isArray(prop.items) ? prop.items : []);
  return labels.length > 0 && labels.every((label) => typeof label === 'string') ? labels : undefined;
}

export function propertyType(
  platform: Platform,
  prop: EntityProperty,
  options: FieldOptions,
  enumType?: EnumType,
): ValueType {
  const native = prop.nativeEnumName && prop.nativeEnumName.split('.').map(quote).join('.') + (prop.array ? '[]' : '');
  // A generated column's definition follows its type.
  const declared = (prop.columnTypes[0] ?? 'text').replace(/\s+(generated|collate)\s.*/is, '');
  const stored = valueType(options.baseType ?? (native || declared), enumType);
  // PostgreSQL finds no operators for a domain over an enum, nor for an array of a domain and one of its base type.
  if (options.baseType && (enumType || stored.element)) stored.comparedAs ??= stored.sql;
  const numbers = Array.isArray(prop.items) && !stored.element && !enumType ? prop.items.map(String) : [];
  if (numbers.length > 0)
    stored.misfit = (text) => (numbers.includes(text) ? undefined : `must be one of ${numbers.join(', ')}`);
  const custom = customTypeOf(prop);
  return custom ? throughCustomType(platform, custom, stored, options.scalar) : stored;
}

/** Clients see the JavaScript value; filters and orders work on the stored one. */
function throughCustomType(
  platform: Platform,
  custom: Type<unknown, unknown>,
  stored: ValueType,
  chosen?: ScalarName,
): ValueType {
  const toJs = (text: string): unknown => custom.convertToJSValue(textToDriver(stored, text), platform);
  const scalar = chosen ?? guessScalar(stored, toJs);
  return {
    ...stored,
    scalar,
    stored,
    enum: undefined,
    element: undefined,
    isText: stored.isText && scalar === 'String',
    toText(value) {
      const text = scalarToText(scalar, value);
      const js = scalar === 'DateTime' ? new Date(text) : scalar === 'JSON' ? value : SCALARS[scalar].fromText(text);
      try {
        const cell = driverToText(stored, custom.convertToDatabaseValue(js, platform));
        if (cell === null) throw new Error('It converts to NULL.');
        return cell;
      } catch (error) {
        if (error instanceof OwnsideError) throw error;
        throw badInput(`${show(value)} is not a valid value. ${messageOf(error)}`);
      }
    },
    fromText(text) {
      const js = toJs(text);
      return scalar === 'JSON' ? js : SCALARS[scalar].fromText(SCALARS[scalar].toText(js) ?? String(js));
    },
    canonical: stored.element ? asIs : stored.canonical,
  };
}

const SAMPLES: Partial<Record<ScalarName, string>> = {
  Boolean: 't',
  Date: '2000-01-01',
  DateTime: '2000-01-01 00:00:00+00',
  LocalDateTime: '2000-01-01 00:00:00',
  Base64: '\\x01',
};

/** A `Type` does not declare what it converts to, so the `Type` is given a sample to convert. JSON holds anything else. */
function guessScalar(stored: ValueType, toJs: (text: string) => unknown): ScalarName {
  if (stored.element || stored.scalar === 'JSON') return 'JSON';
  try {
    const sample = toJs(SAMPLES[stored.scalar] ?? '1');
    if (sample instanceof Date) return 'DateTime';
    const byType: Record<string, ScalarName> = {
      string: 'String',
      number: 'Float',
      boolean: 'Boolean',
      bigint: 'BigInt',
    };
    return byType[typeof sample] ?? 'JSON';
  } catch {
    return 'JSON';
  }
}
