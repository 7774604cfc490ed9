import {
  type DocumentNode,
  type FragmentDefinitionNode,
  type GraphQLObjectType,
  type GraphQLSchema,
  Kind,
  type OperationDefinitionNode,
  visit,
} from 'graphql';
import { collectFields } from 'graphql/execution/collectFields.js';
import { remember } from '../../model/collections.js';
import { Selection } from '../selection.js';

/** An operation's selections, for one setting of its @skip and @include variables. It holds nothing of any viewer. */
export interface Plan {
  rootType: GraphQLObjectType;
  roots: readonly Selection[];
}

interface Plans {
  conditions: readonly string[];
  bySetting: Map<string, Plan>;
}

const MAX_SETTINGS = 16;

/** Plans live as long as their parsed document, whose cache is bounded. */
const bySchema = new WeakMap<GraphQLSchema, WeakMap<OperationDefinitionNode, Plans>>();

export function planOf(
  schema: GraphQLSchema,
  document: DocumentNode,
  operation: OperationDefinitionNode,
  variables: Record<string, unknown>,
): Plan {
  const byOperation = remember(bySchema, schema, () => new WeakMap<OperationDefinitionNode, Plans>());
  const { conditions, bySetting } = remember(byOperation, operation, () => ({
    conditions: conditionsIn(document),
    bySetting: new Map(),
  }));
  return remember(bySetting, conditions.map((name) => variables[name]).join(), () => {
    if (bySetting.size >= MAX_SETTINGS) bySetting.clear();
    const fragments: Record<string, FragmentDefinitionNode> = Object.create(null);
    for (const definition of document.definitions)
      if (definition.kind === Kind.FRAGMENT_DEFINITION) fragments[definition.name.value] = definition;
    const variableValues = Object.fromEntries(
      conditions.filter((name) => Object.hasOwn(variables, name)).map((name) => [name, variables[name]]),
    );
    const rootType = schema.getRootType(operation.operation) as GraphQLObjectType;
    const fields = collectFields(schema, fragments, variableValues, rootType, operation.selectionSet);
    const request = { schema, fragments, variableValues };
    return { rootType, roots: [...fields].map(([key, nodes]) => new Selection(request, rootType, key, nodes)) };
  });
}

function conditionsIn(document: DocumentNode): string[] {
  const names = new Set<string>();
  visit(document, {
    Directive({ arguments: args = [] }) {
      for (const { value } of args) if (value.kind === Kind.VARIABLE) names.add(value.name.value);
    },
  });
  return [...names];
}
