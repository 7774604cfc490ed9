import {
  type GraphQLSchema,
  type GraphQLType,
  getNullableType,
  isInputObjectType,
  isListType,
  type OperationDefinitionNode,
  typeFromAST,
} from 'graphql';
import { isRecord } from '../../model/collections.js';
import { type Limits, limitExceeded } from '../../model/limits.js';
import { ExactNumber } from '../../model/values/json.js';

/** Refuses variables that are nested too deeply, before anything recurses into them. True if one has an exact number. */
export function inspectVariables(variables: Record<string, unknown>, limits: Limits): boolean {
  let hasExactNumber = false;
  const visit = (value: unknown, objects: number, lists: number): void => {
    if (typeof value !== 'object' || value === null) return;
    if (value instanceof ExactNumber) {
      hasExactNumber = true;
      return;
    }
    const isList = Array.isArray(value);
    if ((isList ? lists : objects) >= limits.maxInputDepth)
      throw limitExceeded('An input is nested too deeply', limits, 'maxInputDepth');
    for (const item of Object.values(value)) visit(item, objects + (isList ? 0 : 1), lists + (isList ? 1 : 0));
  };
  for (const value of Object.values(variables)) visit(value, 0, 0);
  return hasExactNumber;
}

/** The request's JSON was read without losing digits, which GraphQL's own scalars do not expect. */
export function roundForBuiltInScalars(
  schema: GraphQLSchema,
  operation: OperationDefinitionNode,
  variables: Record<string, unknown>,
): Record<string, unknown> {
  const rounded = { ...variables };
  for (const { variable, type } of operation.variableDefinitions ?? []) {
    const name = variable.name.value;
    if (Object.hasOwn(variables, name)) rounded[name] = round(variables[name], typeFromAST(schema, type));
  }
  return rounded;
}

function round(value: unknown, declared: GraphQLType | undefined): unknown {
  const type = getNullableType(declared);
  if (isListType(type))
    return Array.isArray(value) ? value.map((item) => round(item, type.ofType)) : round(value, type.ofType);
  if (value instanceof ExactNumber) {
    if (type?.name === 'ID') return value.digits;
    return ['JSON', 'BigInt', 'Decimal'].includes(type?.name ?? '') ? value : Number(value.digits);
  }
  if (!isInputObjectType(type) || !isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, item]) => [name, round(item, type.getFields()[name]?.type)]),
  );
}
