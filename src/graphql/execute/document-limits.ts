import { type DocumentNode, GraphQLError, Kind, parse, type SelectionSetNode, type ValueNode, visit } from 'graphql';
import { OwnsideError } from '../../model/errors.js';
import { atLeastDefault, type Limits, limitExceeded } from '../../model/limits.js';
import { remember } from '../../util/collections.js';
import { bytesOfText } from '../../util/memory.js';

/** graphql-js scans the text up to each error to find its line, so errors in a larger document get no location. */
const MAX_LOCATED = { characters: 100_000, lines: 2000 };
/** A comment is no token to graphql-js, but is kept like one. */
const LINES_PER_TOKEN = 10;
/** A node, with its location and its tokens. */
const BYTES_PER_NODE = 250;
const BYTES_PER_LINE = 100;

const bytesByDocument = new WeakMap<DocumentNode, number>();

/** About how much of the heap a parsed document takes. Its names keep all of `text` alive. */
export function bytesOfDocument(document: DocumentNode, text = document.loc?.source.body ?? ''): number {
  return remember(bytesByDocument, document, () => {
    let nodes = 0;
    visit(document, { enter: () => void nodes++ });
    // A string literal with escapes is a second copy of its text.
    return 2 * bytesOfText(text) + BYTES_PER_LINE * countLines(text) + BYTES_PER_NODE * nodes;
  });
}

function countLines(text: string): number {
  let lines = 1;
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '\n' || (character === '\r' && text[index + 1] !== '\n')) lines++;
  }
  return lines;
}

/** Parses a document, and refuses one that is too long or too deep before validation spends time on it. */
export function parseWithinLimits(text: string, limits: Limits): DocumentNode {
  const lines = countLines(text);
  if (lines > LINES_PER_TOKEN * atLeastDefault(limits, 'maxTokens'))
    throw limitExceeded('The document has too many lines', limits, 'maxTokens');
  const noLocation = text.length > MAX_LOCATED.characters || lines > MAX_LOCATED.lines;
  let document: DocumentNode;
  try {
    document = parse(text, { maxTokens: limits.maxTokens, noLocation });
  } catch (error) {
    if (error instanceof RangeError)
      throw limitExceeded('The document is nested too deeply', limits, 'maxSelectionDepth');
    const isTooLong = error instanceof GraphQLError && error.message.endsWith('Parsing aborted.');
    throw isTooLong ? limitExceeded('The document has too many tokens', limits, 'maxTokens') : error;
  }
  if (noLocation) refuseLongNames(document);
  checkSize(document, limits);
  bytesOfDocument(document, text);
  return document;
}

/** graphql-js compares an unknown name with every known one, letter by letter. */
function refuseLongNames(document: DocumentNode): void {
  visit(document, {
    Name({ value }) {
      if (value.length > MAX_LOCATED.characters)
        throw new OwnsideError('LIMIT_EXCEEDED', `A name has more than ${MAX_LOCATED.characters} characters.`);
    },
  });
}

interface Size {
  depth: number;
  /** With every fragment written out. */
  fields: number;
  /** The uses of variables, with every fragment written out. */
  variables: number;
  /** What the selection would cost under `__schema`, in fields for each type of the schema. */
  perType: number;
  /** `perType`, added up over the selection's `__schema` and `__type` fields. */
  introspection: number;
}

const NO_SIZE: Size = { depth: 0, fields: 0, variables: 0, perType: 0, introspection: 0 };
/** Roughly how many values each of these introspection fields gives. */
const FAN_OUT = new Map(Object.entries({ fields: 10, inputFields: 10, possibleTypes: 10, ofType: 0.5 }));
const SHARE_OF_TYPES = new Map(Object.entries({ __schema: 1, __type: 0.1 }));
/** graphql-js answers introspection itself, uncounted. The default then allows about five standard queries in one. */
const OBJECTS_PER_INTROSPECTED_FIELD = 40;

/** Validation follows each operation's fragments anew, so all operations together are bounded too. */
const LARGEST_OPERATIONS_PER_DOCUMENT = 5;

export function checkSize(document: DocumentNode, limits: Limits): void {
  const fragments = new Map(
    document.definitions.flatMap((it) =>
      it.kind === Kind.FRAGMENT_DEFINITION ? [[it.name.value, it.selectionSet]] : [],
    ),
  );
  const sizes = new Map<SelectionSetNode, Size>();
  const tooDeep = (): Error => limitExceeded('The selection is nested too deeply', limits, 'maxSelectionDepth');

  /** Gives the number of variables in the value. */
  const checkInput = (node: ValueNode, objects = 0, lists = 0): number => {
    if (node.kind !== Kind.OBJECT && node.kind !== Kind.LIST) return node.kind === Kind.VARIABLE ? 1 : 0;
    if ((node.kind === Kind.LIST ? lists : objects) >= limits.maxInputDepth)
      throw limitExceeded('An input is nested too deeply', limits, 'maxInputDepth');
    return node.kind === Kind.LIST
      ? node.values.reduce((sum, item) => sum + checkInput(item, objects, lists + 1), 0)
      : node.fields.reduce((sum, field) => sum + checkInput(field.value, objects + 1, lists), 0);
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
      for (const holder of [...(isField ? [selection] : []), ...(selection.directives ?? [])])
        for (const { value } of holder.arguments ?? []) size.variables += checkInput(value);
      const inner = measure(
        selection.kind === Kind.FRAGMENT_SPREAD ? fragments.get(selection.name.value) : selection.selectionSet,
        nesting + 1,
      );
      size.depth = Math.max(size.depth, inner.depth + (isField ? 1 : 0));
      size.fields += inner.fields + (isField ? 1 : 0);
      size.variables += inner.variables;
      const name = isField ? selection.name.value : '';
      size.perType += inner.perType * (FAN_OUT.get(name) ?? 1) + (isField ? 1 : 0);
      size.introspection += inner.introspection + inner.perType * (SHARE_OF_TYPES.get(name) ?? 0);
    }
    sizes.set(set, size);
    return size;
  };

  let total = 0;
  for (const definition of document.definitions) {
    if (definition.kind !== Kind.OPERATION_DEFINITION && definition.kind !== Kind.FRAGMENT_DEFINITION) continue;
    const { depth, fields, variables, introspection } = measure(definition.selectionSet, 0);
    if (depth > limits.maxSelectionDepth) throw tooDeep();
    if (definition.kind === Kind.OPERATION_DEFINITION) total += fields + variables;
    if (fields > limits.maxTokens || total > LARGEST_OPERATIONS_PER_DOCUMENT * atLeastDefault(limits, 'maxTokens'))
      throw limitExceeded('With its fragments written out, the document is too long', limits, 'maxTokens');
    if (introspection * OBJECTS_PER_INTROSPECTED_FIELD > atLeastDefault(limits, 'maxObjects'))
      throw limitExceeded('The introspection would give too many objects', limits, 'maxObjects');
    for (const { defaultValue } of definition.variableDefinitions ?? []) if (defaultValue) checkInput(defaultValue);
  }
}
