// Counts what an operation's arguments add up to, before any variable is coerced or any statement is built.
import {
  type DocumentNode,
  type ExecutableDefinitionNode,
  type GraphQLSchema,
  type GraphQLType,
  getNamedType,
  getNullableType,
  isExecutableDefinitionNode,
  isInputObjectType,
  isListType,
  isNonNullType,
  isObjectType,
  isScalarType,
  isSpecifiedScalarType,
  Kind,
  type OperationDefinitionNode,
  TypeInfo,
  typeFromAST,
  valueFromASTUntyped,
  visit,
  visitWithTypeInfo,
} from 'graphql';
import { atLeastDefault, type Limits, limitExceeded, maxInputValues } from '../../model/limits.js';
import { ExactNumber } from '../../model/values/json.js';
import { remember } from '../../util/collections.js';
import { isPlainObject } from '../../util/plain-data.js';
import { kindOf } from '../field-kind.js';

/** Totals for an operation with its fragments and variables written out at each use. */
export interface InputCost {
  fields: number;
  conditions: number;
  /** The objects of filters and orders. Each `not` or relation around a condition adds SQL, but no condition. */
  filterObjects: number;
  /** Items of JSON lists, and everything else at what it costs in such items. */
  values: number;
  characters: number;
  /** The characters of every use but the first, which the request's own size does not bound. */
  repeatedCharacters: number;
}

/** The part of the cost that the document alone decides. */
interface DocumentCost {
  schema: GraphQLSchema;
  literals: InputCost;
  variables: readonly Variable[];
}

interface Variable {
  name: string;
  type: GraphQLType | undefined;
  defaultValue: unknown;
  uses: number;
  /** The variable is used inside a filter, as in `in: $ids`. */
  isOperand: boolean;
}

const FILTER_OBJECTS_PER_CONDITION = 5;
const VALUES_PER_OBJECT = 2;
/** An item outside JSON is coerced, converted and checked. */
const VALUES_PER_TYPED_ITEM = 3;
/** An item of an `in` list is checked anew for each of a list's statements: its page, its totals and so on. */
const VALUES_PER_FILTER_ITEM = 4;
/** To coerce an input object, graphql-js looks at every field of its type. */
const DECLARED_FIELDS_PER_VALUE = 20;
/** graphql-js prints the whole object in each error about a key that does not belong. */
const VALUES_PER_UNKNOWN_KEY = 100;
const VALUES_PER_EXACT_NUMBER = 5;
const FILTER_ARGUMENTS = ['where', 'having', 'orderBy'];

const documentCosts = new WeakMap<OperationDefinitionNode, DocumentCost>();
const filterTypesBySchema = new WeakMap<GraphQLSchema, ReadonlySet<GraphQLType>>();
const fieldCounts = new WeakMap<object, number>();

/** Throws LIMIT_EXCEEDED for a valid operation whose inputs cost too much. Check the variables' depth first. */
export function checkInputCost(
  schema: GraphQLSchema,
  document: DocumentNode,
  operation: OperationDefinitionNode,
  given: Record<string, unknown>,
  limits: Limits,
): InputCost {
  let known = documentCosts.get(operation);
  if (known?.schema !== schema) {
    known = costOfDocument(schema, document, operation);
    documentCosts.set(operation, known);
  }
  const cost = { ...known.literals };
  for (const { name, type, defaultValue, uses, isOperand } of known.variables)
    addValue(cost, schema, Object.hasOwn(given, name) ? given[name] : defaultValue, type, uses, isOperand);

  if (cost.conditions > limits.maxConditions)
    throw limitExceeded(`The operation has ${cost.conditions} conditions`, limits, 'maxConditions');
  if (cost.filterObjects > FILTER_OBJECTS_PER_CONDITION * atLeastDefault(limits, 'maxConditions'))
    throw limitExceeded("The operation's conditions are nested in too many objects", limits, 'maxConditions');
  if (cost.repeatedCharacters > limits.maxBodyBytes)
    throw limitExceeded(
      'With its variables and fragments written out, the request is too large',
      limits,
      'maxBodyBytes',
    );
  if (cost.values > maxInputValues(limits))
    throw limitExceeded("The operation's inputs have too many values", limits, 'maxBodyBytes');
  return cost;
}

function costOfDocument(
  schema: GraphQLSchema,
  document: DocumentNode,
  operation: OperationDefinitionNode,
): DocumentCost {
  const literals = { fields: 0, conditions: 0, filterObjects: 0, values: 0, characters: 0, repeatedCharacters: 0 };
  const variableUses = new Map<string, number>();
  const operands = new Set<string>();
  const typeInfo = new TypeInfo(schema);
  for (const [definition, uses] of usesOfDefinitions(document, operation)) {
    const repeats = [uses];
    const visitor = visitWithTypeInfo(typeInfo, {
      VariableDefinition: () => false,
      Field() {
        literals.fields += uses;
      },
      // A variable within the literal comes out undefined, and is counted by its own uses.
      Argument: ({ value }) => addValue(literals, schema, valueFromASTUntyped(value), typeInfo.getInputType(), uses),
      ObjectField: {
        enter({ name }, _key, fields) {
          const holder = getNamedType(typeInfo.getParentInputType());
          repeats.push((repeats.at(-1) ?? uses) * usesOfField(holder?.name, name.value, (fields as unknown[]).length));
        },
        leave: () => void repeats.pop(),
      },
      Variable({ name }) {
        variableUses.set(name.value, (variableUses.get(name.value) ?? 0) + (repeats.at(-1) ?? uses));
        const holder = getNamedType(typeInfo.getParentInputType());
        if (holder && filterTypesOf(schema).has(holder)) operands.add(name.value);
      },
    });
    visit(definition, visitor);
  }
  const variables = (operation.variableDefinitions ?? []).map(({ variable: { name }, type, defaultValue }) => ({
    name: name.value,
    type: typeFromAST(schema, type),
    defaultValue: defaultValue && valueFromASTUntyped(defaultValue),
    uses: variableUses.get(name.value) ?? 1,
    isOperand: operands.has(name.value),
  }));
  return { schema, literals, variables };
}

/** The operation, and each fragment with the number of times that the operation comes to spread it. */
function usesOfDefinitions(
  document: DocumentNode,
  operation: OperationDefinitionNode,
): [ExecutableDefinitionNode, number][] {
  const definitions = document.definitions
    .filter(isExecutableDefinitionNode)
    .filter((it) => it === operation || it.kind === Kind.FRAGMENT_DEFINITION);
  const spreaders = new Map<string | undefined, ExecutableDefinitionNode[]>();
  for (const definition of definitions)
    visit(definition, {
      Argument: () => false,
      FragmentSpread: ({ name }) => void remember(spreaders, name.value, () => []).push(definition),
    });
  const counts = new Map<ExecutableDefinitionNode, number>([[operation, 1]]);
  const usesOf = (definition: ExecutableDefinitionNode): number =>
    remember(counts, definition, () =>
      (spreaders.get(definition.name?.value) ?? []).reduce((sum, spreader) => sum + usesOf(spreader), 0),
    );
  return definitions.filter(usesOf).map((definition) => [definition, usesOf(definition)]);
}

/** A list's `where` is written out for each field beside it, so that nesting multiplies its SQL. */
function usesOfField(typeName: string | undefined, fieldName: string, fieldsGiven: number): number {
  return fieldName === 'where' && typeName?.endsWith('ToManyFilter') ? Math.max(1, fieldsGiven - 1) : 1;
}

/** Adds a value that has not been coerced, and so may not fit its type. */
function addValue(
  cost: InputCost,
  schema: GraphQLSchema,
  root: unknown,
  rootType: GraphQLType | null | undefined,
  uses: number,
  isOperand = false,
): void {
  let characters = 0;
  const add = (value: unknown, declared: GraphQLType | null | undefined, isInFilter = false): void => {
    if (typeof value !== 'object' || value === null || value instanceof ExactNumber) {
      characters += typeof value === 'string' ? value.length : (value?.toString().length ?? 0);
      if (value instanceof ExactNumber) cost.values += uses * VALUES_PER_EXACT_NUMBER;
      return;
    }
    const type = getNullableType(declared);
    if (Array.isArray(value)) {
      const perTypedItem = isInFilter ? VALUES_PER_FILTER_ITEM : VALUES_PER_TYPED_ITEM;
      cost.values += uses * (1 + value.length * (isListType(type) ? perTypedItem : 1));
      const itemType = isListType(type) ? type.ofType : type;
      for (const item of value) add(item, itemType, isInFilter);
      return;
    }
    const named = getNamedType(type);
    if (!isInputObjectType(named)) {
      // An enum, or a scalar of graphql-js, takes no object.
      const takesObjects = !named || (isScalarType(named) && !isSpecifiedScalarType(named));
      for (const key of isPlainObject(value) ? Object.keys(value) : []) {
        characters += key.length;
        cost.values += uses * (takesObjects ? VALUES_PER_OBJECT : VALUES_PER_UNKNOWN_KEY);
        add((value as Record<string, unknown>)[key], undefined);
      }
      return;
    }
    const fields = named.getFields();
    const fieldCount = remember(fieldCounts, named, () => Object.keys(fields).length);
    cost.values += uses * (VALUES_PER_OBJECT + fieldCount / DECLARED_FIELDS_PER_VALUE);
    const keys = Object.keys(value);
    const isFilter = filterTypesOf(schema).has(named);
    if (isFilter) cost.filterObjects += uses;
    // `some: {}` and an empty entry of `or` each add SQL.
    if (isFilter && keys.length === 0) cost.conditions += uses;
    for (const key of keys) {
      const fieldType = fields[key]?.type;
      characters += key.length;
      if (!fieldType) cost.values += uses * VALUES_PER_UNKNOWN_KEY;
      // A required field, such as a JSON path, only says what the conditions beside it apply to.
      else if (isFilter && !isNonNullType(fieldType) && !isInputObjectType(getNamedType(fieldType)))
        cost.conditions += uses;
      const inner = (value as Record<string, unknown>)[key];
      const times = usesOfField(named.name, key, keys.length);
      if (times > 1) addValue(cost, schema, inner, fieldType, uses * times, isFilter);
      else add(inner, fieldType, isFilter);
    }
  };
  add(root, rootType, isOperand);
  cost.characters += uses * characters;
  cost.repeatedCharacters += (uses - 1) * characters;
}

/** The input types of the generated filters and orders, which a custom field may take too. */
function filterTypesOf(schema: GraphQLSchema): ReadonlySet<GraphQLType> {
  return remember(filterTypesBySchema, schema, () => {
    const generated = Object.values(schema.getTypeMap())
      .flatMap((type) => (isObjectType(type) ? Object.values(type.getFields()) : []))
      .filter(kindOf);
    const roots = generated.flatMap(({ args }) => args.filter(({ name }) => FILTER_ARGUMENTS.includes(name)));
    const types = new Set(roots.map(({ type }) => getNamedType(type)));
    for (const type of types)
      if (isInputObjectType(type))
        for (const field of Object.values(type.getFields())) types.add(getNamedType(field.type));
    return types;
  });
}
