import {
  type DocumentNode,
  GraphQLError,
  Kind,
  parse,
  type SelectionSetNode,
  type Source,
  type ValueNode,
} from 'graphql';
import { DEFAULT_LIMITS, type Limits, limitExceeded } from '../../model/limits.js';

/** Parses a document, and refuses one that is too long or too deep before validation spends time on it. */
export function parseWithinLimits(source: string | Source, limits: Limits): DocumentNode {
  let document: DocumentNode;
  try {
    document = parse(source, { maxTokens: limits.maxTokens });
  } catch (error) {
    if (error instanceof RangeError)
      throw limitExceeded('The document is nested too deeply', limits, 'maxSelectionDepth');
    const isTooLong = error instanceof GraphQLError && error.message.endsWith('Parsing aborted.');
    throw isTooLong ? limitExceeded('The document has too many tokens', limits, 'maxTokens') : error;
  }
  checkSize(document, limits);
  return document;
}

interface Size {
  depth: number;
  /** With every fragment written out. */
  fields: number;
  /** What it would cost under `__schema`, in fields for each type of the schema. */
  perType: number;
  /** The same, added up over the `__schema` and `__type` fields in it. */
  introspection: number;
}

const NO_SIZE: Size = { depth: 0, fields: 0, perType: 0, introspection: 0 };
/** Roughly how many values each of these introspection fields gives. */
const FAN_OUT = new Map(Object.entries({ fields: 10, inputFields: 10, possibleTypes: 10, ofType: 0.5 }));
const SHARE_OF_TYPES = new Map(Object.entries({ __schema: 1, __type: 0.1 }));
/** graphql-js answers introspection itself, uncounted. The default then allows about five standard queries in one. */
const OBJECTS_PER_INTROSPECTED_FIELD = 40;

export function checkSize(document: DocumentNode, limits: Limits): void {
  const fragments = new Map(
    document.definitions.flatMap((it) =>
      it.kind === Kind.FRAGMENT_DEFINITION ? [[it.name.value, it.selectionSet]] : [],
    ),
  );
  const sizes = new Map<SelectionSetNode, Size>();
  const tooDeep = (): Error => limitExceeded('The selection is nested too deeply', limits, 'maxSelectionDepth');

  const checkInput = (node: ValueNode, objects: number, lists: number): void => {
    if (node.kind !== Kind.OBJECT && node.kind !== Kind.LIST) return;
    if ((node.kind === Kind.LIST ? lists : objects) >= limits.maxInputDepth)
      throw limitExceeded('An input is nested too deeply', limits, 'maxInputDepth');
    if (node.kind === Kind.LIST) for (const item of node.values) checkInput(item, objects, lists + 1);
    else for (const field of node.fields) checkInput(field.value, objects + 1, lists);
  };

  // `nesting` counts fragments too, which add no depth to the response but do to every walk of the document.
  const measure = (set: SelectionSetNode | undefined, nesting: number): Size => {
    const known = set && sizes.get(set);
    if (!set || known) return known ?? NO_SIZE;
    if (nesting > 10 * limits.maxSelectionDepth) throw tooDeep();
    // A fragment that spreads itself meets this entry; validation then reports the cycle.
    const size = { ...NO_SIZE };
    sizes.set(set, NO_SIZE);
    for (const selection of set.selections) {
      const isField = selection.kind === Kind.FIELD;
      if (isField) for (const argument of selection.arguments ?? []) checkInput(argument.value, 0, 0);
      const inner = measure(
        selection.kind === Kind.FRAGMENT_SPREAD ? fragments.get(selection.name.value) : selection.selectionSet,
        nesting + 1,
      );
      size.depth = Math.max(size.depth, inner.depth + (isField ? 1 : 0));
      size.fields += inner.fields + (isField ? 1 : 0);
      const name = isField ? selection.name.value : '';
      size.perType += inner.perType * (FAN_OUT.get(name) ?? 1) + (isField ? 1 : 0);
      size.introspection += inner.introspection + inner.perType * (SHARE_OF_TYPES.get(name) ?? 0);
    }
    sizes.set(set, size);
    return size;
  };

  for (const definition of document.definitions) {
    if (definition.kind !== Kind.OPERATION_DEFINITION && definition.kind !== Kind.FRAGMENT_DEFINITION) continue;
    const { depth, fields, introspection } = measure(definition.selectionSet, 0);
    if (depth > limits.maxSelectionDepth) throw tooDeep();
    if (fields > limits.maxTokens)
      throw limitExceeded('With its fragments written out, the document is too long', limits, 'maxTokens');
    if (introspection * OBJECTS_PER_INTROSPECTED_FIELD > Math.max(limits.maxObjects, DEFAULT_LIMITS.maxObjects))
      throw limitExceeded('The introspection would give too many objects', limits, 'maxObjects');
    for (const { defaultValue } of definition.variableDefinitions ?? [])
      if (defaultValue) checkInput(defaultValue, 0, 0);
  }
}
