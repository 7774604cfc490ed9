import {
  type DocumentNode,
  GraphQLError,
  type GraphQLSchema,
  NoSchemaIntrospectionCustomRule,
  print,
  type Source,
  specifiedRules,
  type ValidationRule,
  validate,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import { requestError } from '../../graphql/execute/client-errors.js';
import { checkSize, parseWithinLimits } from '../../graphql/execute/document-limits.js';
import { OwnsideError } from '../../model/errors.js';
import type { Limits } from '../../model/limits.js';
import { remember } from '../../util/collections.js';

/** A parsed document with its plans takes about a hundred times the memory of its text. */
const MAX_CACHED_CHARACTERS = 1_000_000;

/** graphql-js bounds its comparison of fields that share a key, which takes quadratic time. */
const GAVE_UP = 'Validation aborted.';

/** Parses and validates each document once, in a cache that is bounded by size as well as by number. */
export class Documents {
  private readonly schema: GraphQLSchema;
  private readonly limits: Limits;
  private readonly allowsIntrospection: boolean;
  private readonly parsed = new LRUCache<string, DocumentNode>({
    max: 1000,
    maxSize: MAX_CACHED_CHARACTERS,
    maxEntrySize: MAX_CACHED_CHARACTERS / 10,
    sizeCalculation: (_document, source) => source.length + 1,
  });
  private readonly faults = new WeakMap<DocumentNode, { schema: GraphQLSchema; errors: readonly GraphQLError[] }>();
  private readonly measured = new WeakSet<DocumentNode>();
  private readonly printed = new WeakMap<DocumentNode, string>();

  constructor(schema: GraphQLSchema, limits: Limits, allowsIntrospection: boolean) {
    this.schema = schema;
    this.limits = limits;
    this.allowsIntrospection = allowsIntrospection;
  }

  readonly parse = (source: string | Source): DocumentNode => {
    const text = typeof source === 'string' ? source : source.body;
    return remember<string, DocumentNode>(this.parsed, text, () => {
      const document = asRequestError(() => parseWithinLimits(text, this.limits));
      this.measured.add(document);
      return document;
    });
  };

  /** The document, if it has been parsed and found valid already. */
  accepted(text: string): DocumentNode | undefined {
    const document = this.parsed.get(text);
    return document && this.faults.get(document)?.errors.length === 0 ? document : undefined;
  }

  /** Runs a plugin's parser after ours. If they agree, gives our document, which keeps its predicate and its plans. */
  parseAlso(source: string | Source, parse: () => DocumentNode): DocumentNode {
    const own = this.parse(source);
    const theirs = parse();
    return theirs === own || print(theirs) === remember(this.printed, own, () => print(own)) ? own : theirs;
  }

  /** For a document that was parsed elsewhere. */
  checkSize(document: DocumentNode): void {
    if (!this.measured.has(document)) asRequestError(() => checkSize(document, this.limits));
    this.measured.add(document);
  }

  /** A plugin's extra rules may differ from one request to the next, so their predicate is not kept. */
  validate(
    document: DocumentNode,
    extraRules: readonly ValidationRule[] = [],
    schema = this.schema,
  ): readonly GraphQLError[] {
    let standard = this.faults.get(document);
    if (standard?.schema !== schema) {
      const rules = this.allowsIntrospection ? specifiedRules : [...specifiedRules, NoSchemaIntrospectionCustomRule];
      standard = { schema, errors: this.check(schema, document, rules) };
      this.faults.set(document, standard);
    }
    const { errors } = standard;
    return errors.length > 0 || extraRules.length === 0 ? errors : this.check(schema, document, extraRules);
  }

  private check(schema: GraphQLSchema, document: DocumentNode, rules: readonly ValidationRule[]): GraphQLError[] {
    return validate(schema, document, rules).map((error) => {
      if (error.message === GAVE_UP) {
        return requestError(
          new OwnsideError('LIMIT_EXCEEDED', 'The document repeats its fields too often to be validated.'),
        );
      }
      // "Did you mean" would give away the names that introspection no longer does.
      if (!this.allowsIntrospection) error.message = error.message.replace(/ Did you mean .*/s, '');
      return requestError(error, document);
    });
  }
}

function asRequestError<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof GraphQLError || error instanceof OwnsideError ? requestError(error) : error;
  }
}
