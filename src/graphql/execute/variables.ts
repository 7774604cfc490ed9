import {
  type DocumentNode,
  type ExecutionArgs,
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
import { isRecord, remember } from '../../util/collections.js';
import { bytesOfData } from '../../util/memory.js';
import { bytesOfDocument } from './document-limits.js';
import { checkInputCost } from './input-cost.js';

/** A valid operation, ready for graphql-js, whose inputs are within the limits. */
export interface Admitted {
  args: ExecutionArgs;
  /** About how much of the heap the operation takes before it has read a row. */
  bytes: number;
}

const BYTES_PER_FIELD = 1000;
const BYTES_PER_CONDITION = 2000;
/** Each error prints the value and searches the document, so a larger operation reports only its first bad variable. */
const MAX_BYTES_FOR_ALL_ERRORS = 500_000;

const schemasWithInheritedNames = new WeakMap<GraphQLSchema, boolean>();

/** Every operation passes through here before it runs, whichever way it came. */
export function admit(
  schema: GraphQLSchema,
  document: DocumentNode,
  operation: OperationDefinitionNode,
  given: Record<string, unknown>,
  limits: Limits,
): Admitted {
  const hasExactNumber = inspectVariables(given, limits);
  const { fields, conditions, characters } = checkInputCost(schema, document, operation, given, limits);
  const bytes =
    bytesOfDocument(document) +
    bytesOfData(given) +
    characters +
    BYTES_PER_FIELD * fields +
    BYTES_PER_CONDITION * conditions;
  const mustAdapt = hasExactNumber || remember(schemasWithInheritedNames, schema, () => hasInheritedFieldNames(schema));
  const variableValues = mustAdapt ? adaptVariables(schema, operation, given) : given;
  const options = { maxCoercionErrors: bytes > MAX_BYTES_FOR_ALL_ERRORS ? 1 : 50 };
  return { args: { schema, document, operationName: operation.name?.value, variableValues, options }, bytes };
}

/** Refuses variables that are nested too deeply, before anything recurses into them. True if one has an exact number. */
function inspectVariables(variables: Record<string, unknown>, limits: Limits): boolean {
  let hasExactNumber = false;
  const visit = (value: unknown, objects: number, lists: number): void => {
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return;
    if (value instanceof ExactNumber) {
      hasExactNumber = true;
      return;
    }
    const isList = Array.isArray(value);
    if ((isList ? lists : objects) >= limits.maxInputDepth)
      throw limitExceeded('An input is nested too deeply', limits, 'maxInputDepth');
    if (isList) for (const item of value) visit(item, objects, lists + 1);
    else for (const key of Object.keys(value)) visit((value as Record<string, unknown>)[key], objects + 1, lists);
  };
  for (const value of Object.values(variables)) visit(value, 0, 0);
  return hasExactNumber;
}

/** graphql-js reads `input.constructor` through the prototype, and so finds a value where the client gave none. */
function hasInheritedFieldNames(schema: GraphQLSchema): boolean {
  return Object.values(schema.getTypeMap())
    .filter(isInputObjectType)
    .some((type) => Object.keys(type.getFields()).some((name) => name in Object.prototype));
}

/** Variables as graphql-js needs them: input objects inherit nothing, and its own scalars get no exact number. */
function adaptVariables(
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
