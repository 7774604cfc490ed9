import {
  type DocumentNode,
  GraphQLError,
  type GraphQLSchema,
  NoSchemaIntrospectionCustomRule,
  specifiedRules,
  type ValidationRule,
  validate,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import { requestError } from '../graphql/execute/client-errors.js';
import { parseWithinLimits } from '../graphql/execute/document-limits.js';
import { remember } from '../model/collections.js';
import { OwnsideError } from '../model/errors.js';
import type { Limits } from '../model/limits.js';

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
  private readonly faults = new WeakMap<DocumentNode, readonly GraphQLError[]>();

  constructor(schema: GraphQLSchema, limits: Limits, allowsIntrospection: boolean) {
    this.schema = schema;
    this.limits = limits;
    this.allowsIntrospection = allowsIntrospection;
  }

  parse(source: string): DocumentNode {
    try {
      return remember<string, DocumentNode>(this.parsed, source, () => parseWithinLimits(source, this.limits));
    } catch (error) {
      throw error instanceof GraphQLError || error instanceof OwnsideError ? requestError(error) : error;
    }
  }

  /** A plugin's extra rules may differ from one request to the next, so their verdict is not kept. */
  validate(document: DocumentNode, extraRules: readonly ValidationRule[] = []): readonly GraphQLError[] {
    const standard = remember(this.faults, document, () =>
      this.check(
        document,
        this.allowsIntrospection ? specifiedRules : [...specifiedRules, NoSchemaIntrospectionCustomRule],
      ),
    );
    return standard.length > 0 || extraRules.length === 0 ? standard : this.check(document, extraRules);
  }

  private check(document: DocumentNode, rules: readonly ValidationRule[]): GraphQLError[] {
    return validate(this.schema, document, rules).map((error) => {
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
