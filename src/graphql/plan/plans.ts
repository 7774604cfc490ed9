import {
  type DocumentNode,
  type ExecutionResult,
  type FragmentDefinitionNode,
  type GraphQLObjectType,
  type GraphQLSchema,
  Kind,
  type OperationDefinitionNode,
  visit,
} from 'graphql';
import { collectFields } from 'graphql/execution/collectFields.js';
import { LRUCache } from 'lru-cache';
import { idOf, remember } from '../../util/collections.js';
import { bytesOfText, MEGABYTE } from '../../util/memory.js';
import { bytesOfDocument } from '../execute/document-limits.js';
import { type Request, Selection } from '../resolve/selection.js';
import type { Running } from './fallback.js';

/** An operation's selections, for one setting of its @skip and @include variables. All viewers share a plan. */
export interface Plan {
  rootType: GraphQLObjectType;
  roots: readonly Selection[];
  request: Request;
}

/** A plan is weighed with the document that it keeps alive. Its templates have a bound of their own. */
const MAX_CACHED_BYTES = 32 * MEGABYTE;
const BYTES_PER_SELECTION = 800;

const conditionsByDocument = new WeakMap<DocumentNode, readonly string[]>();
const caches = new WeakMap<GraphQLSchema, LRUCache<string, Plan>>();

/** A plan grows as its levels are first reached, and fragments can make it huge, so the plan is weighed after each use. */
export async function withPlan(
  running: Running,
  use: (plan: Plan) => ExecutionResult | Promise<ExecutionResult | undefined>,
): Promise<ExecutionResult | undefined> {
  const { args, definition: operation, variables } = running;
  const { schema, document } = args;
  const cache = remember(caches, schema, () => new LRUCache<string, Plan>({ max: 1000, maxSize: MAX_CACHED_BYTES }));
  // Another operation of the document may use the name in @skip, while this one gives it a text of any size.
  const setting = remember(conditionsByDocument, document, () => conditionsIn(document))
    .map((name): [string, unknown] => [name, variables[name]])
    .filter(([, value]) => typeof value === 'boolean' || value === null);
  const key = `${idOf(operation)} ${setting.join()}`;
  const cached = cache.get(key);
  const sizeBefore = cached?.request.selectionCount;
  const plan = cached ?? makePlan(schema, document, operation, setting);
  try {
    return await use(plan);
  } finally {
    if (plan.request.selectionCount !== sizeBefore) {
      const size = BYTES_PER_SELECTION * plan.request.selectionCount + bytesOfDocument(document) + bytesOfText(key);
      cache.delete(key);
      cache.set(key, plan, { size });
    }
  }
}

function makePlan(
  schema: GraphQLSchema,
  document: DocumentNode,
  operation: OperationDefinitionNode,
  setting: [string, unknown][],
): Plan {
  const fragments: Record<string, FragmentDefinitionNode> = Object.create(null);
  for (const definition of document.definitions)
    if (definition.kind === Kind.FRAGMENT_DEFINITION) fragments[definition.name.value] = definition;
  const request = { schema, fragments, variableValues: Object.fromEntries(setting), selectionCount: 0 };
  const rootType = schema.getRootType(operation.operation) as GraphQLObjectType;
  const fields = collectFields(schema, fragments, request.variableValues, rootType, operation.selectionSet);
  return { rootType, request, roots: [...fields].map(([key, nodes]) => new Selection(request, rootType, key, nodes)) };
}

function conditionsIn(document: DocumentNode): string[] {
  const names = new Set<string>();
  visit(document, {
    Directive({ name, arguments: args = [] }) {
      if (name.value !== 'skip' && name.value !== 'include') return;
      for (const { value } of args) if (value.kind === Kind.VARIABLE) names.add(value.name.value);
    },
  });
  return [...names];
}
