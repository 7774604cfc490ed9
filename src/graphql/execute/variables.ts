import {
  type GraphQLSchema,
  type GraphQLType,
  getNullableType,
  isInputObjectType,
  isListType,
  type OperationDefinitionNode,
  typeFromAST,
} from 'graphql';
import { type Limits, limitExceeded } from '../../model/limits.js';
import { ExactNumber } from '../../model/values/json.js';
import { isRecord } from '../../util/collections.js';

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

/** graphql-js reads `input.constructor` through the prototype, and so finds a value where the client gave none. */
export function hasInheritedFieldNames(schema: GraphQLSchema): boolean {
  return Object.values(schema.getTypeMap())
    .filter(isInputObjectType)
    .some((type) => Object.keys(type.getFields()).some((name) => name in Object.prototype));
}

/** Variables as graphql-js needs them: input objects inherit nothing, and its own scalars get no exact number. */
export function adaptVariables(
  schema: GraphQLSchema,
  operation: OperationDefinitionNode,
  variables: Record<string, unknown>,
): Record<string, unknown> {
  const adapted = { ...variables };
  for (const { variable, type } of operation.variableDefinitions ?? []) {
    const name = variable.name.value;
    if (Object.hasOwn(variables, name)) adapted[name] = adapt(variables[name], typeFromAST(schema, type));
  }
  return adapted;
}

function adapt(value: unknown, declared: GraphQLType | undefined): unknown {
  const type = getNullableType(declared);
  if (isListType(type))
    return Array.isArray(value) ? value.map((item) => adapt(item, type.ofType)) : adapt(value, type.ofType);
  if (value instanceof ExactNumber) {
    if (type?.name === 'ID') return value.digits;
    return ['JSON', 'BigInt', 'Decimal'].includes(type?.name ?? '') ? value : Number(value.digits);
  }
  if (!isInputObjectType(type) || !isRecord(value)) return value;
  const fields = Object.entries(value).map(([name, item]) => [name, adapt(item, type.getFields()[name]?.type)]);
  return Object.setPrototypeOf(Object.fromEntries(fields), null);
}
