import { GraphQLError, GraphQLScalarType, Kind, type ValueNode } from 'graphql';
import { messageOf } from '../../model/errors.js';
import { enumValueNames } from '../../model/naming/names.js';
import { parseNumber } from '../../model/values/json.js';
import { SCALARS, type ScalarName, scalarToText } from '../../model/values/scalars.js';
import type { ValueType } from '../../model/values/value-type.js';
import { withoutUndefined } from '../../util/collections.js';
import type { Registry, TypeRef, TypeUse } from './registry.js';

const DESCRIPTIONS = {
  BigInt: 'A 64-bit integer, as a string.',
  Decimal: 'An exact decimal number, as a string.',
  DateTime: 'An instant in ISO 8601, to the microsecond. It is given with any zone, and returned in UTC.',
  LocalDateTime: 'A date and time in ISO 8601, to the microsecond, with no zone.',
  Date: 'A calendar date, as YYYY-MM-DD.',
  UUID: 'A UUID, in its hyphenated form.',
  Base64: 'Bytes, in Base64.',
  JSON: 'Any JSON value. Numbers keep all of their digits.',
} satisfies Partial<Record<ScalarName, string>>;

type CustomScalar = keyof typeof DESCRIPTIONS;

/** JSON's own null, in a field that cannot be NULL. */
export const JSON_NULL = Symbol('JSON null');

export function addScalars({ builder }: Registry): void {
  for (const name of Object.keys(DESCRIPTIONS) as CustomScalar[]) builder.addScalarType(name, scalarType(name), {});
}

function scalarType(name: CustomScalar): GraphQLScalarType {
  const parse = (value: unknown, node?: ValueNode): unknown => {
    try {
      const text = scalarToText(name, value);
      return name === 'JSON' ? value : SCALARS[name].fromText(text);
    } catch (error) {
      throw new GraphQLError(messageOf(error), { nodes: node, extensions: { code: 'BAD_USER_INPUT' } });
    }
  };
  const serialize = (value: unknown): unknown => {
    // graphql-js refuses a null here, but waits for a promise of one.
    if (value === JSON_NULL) return Promise.resolve(null);
    if (name === 'JSON' || typeof value === 'string') return value;
    const text = SCALARS[name].toText(value);
    if (text === undefined) throw new TypeError(`A resolver gave a value that is not ${SCALARS[name].expected}.`);
    return SCALARS[name].fromText(text);
  };
  return new GraphQLScalarType({
    name,
    description: DESCRIPTIONS[name],
    serialize,
    parseValue: (value) => parse(value),
    parseLiteral(node, variables) {
      const isNumber = node.kind === Kind.INT || node.kind === Kind.FLOAT;
      return parse(isNumber && name !== 'JSON' ? node.value : literalValue(node, variables ?? {}), node);
    },
  });
}

/** graphql-js's own valueFromASTUntyped would round long numbers. */
export function literalValue(node: ValueNode, variables: Record<string, unknown>): unknown {
  switch (node.kind) {
    case Kind.NULL:
      return null;
    case Kind.INT:
    case Kind.FLOAT:
      return parseNumber(node.value);
    case Kind.VARIABLE:
      return Object.hasOwn(variables, node.name.value) ? variables[node.name.value] : undefined;
    case Kind.LIST:
      return node.values.map((item) => literalValue(item, variables));
    case Kind.OBJECT: {
      const entries = node.fields.map((field) => [field.name.value, literalValue(field.value, variables)]);
      return withoutUndefined(Object.fromEntries(entries));
    }
    default:
      return node.value;
  }
}

export function leafType(registry: Registry, { enum: enumType, scalar }: ValueType): TypeRef {
  if (!enumType) return scalar;
  return registry.enum(enumType.name, undefined, () => {
    const values = [...enumValueNames(enumType.labels)].map(([name, value]) => [
      name,
      { value, description: name === value ? undefined : `Stored as ${JSON.stringify(value)}.` },
    ]);
    return Object.fromEntries(values);
  });
}

export function valueUse(registry: Registry, type: ValueType): TypeUse {
  return { type: leafType(registry, type), list: type.element && 'of nullables' };
}
