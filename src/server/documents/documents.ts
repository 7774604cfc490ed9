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
import { bytesOfDocument, checkSize, parseWithinLimits } from '../../graphql/execute/document-limits.js';
import { messageOf, OwnsideError } from '../../model/errors.js';
import type { Limits } from '../../model/limits.js';
import { remember } from '../../util/collections.js';
import { MEGABYTE } from '../../util/memory.js';

const MAX_CACHED_BYTES = 32 * MEGABYTE;
/** Each error is looked for in the whole document, so a larger document reports only its first few. */
const MAX_BYTES_FOR_ALL_ERRORS = 500_000;

/** graphql-js bounds its comparison of fields that share a key, which takes quadratic time. */
const GAVE_UP = 'Validation aborted.';

/** Parses and validates each document once, in a cache that is bounded by size as well as by number. */
export class Documents {
  private readonly parsed = new LRUCache<string, DocumentNode>({
    max: 1000,
    maxSize: MAX_CACHED_BYTES,
    maxEntrySize: MAX_CACHED_BYTES / 4,
    sizeCalculation: (document) => bytesOfDocument(document),
  });
  /** The schema that each document is valid for. Errors are not kept, since they can outweigh their document. */
  private readonly validFor = new WeakMap<DocumentNode, GraphQLSchema>();
  private readonly measured = new WeakSet<DocumentNode>();
  private readonly printed = new WeakMap<DocumentNode, string>();

  constructor(
    private readonly schema: GraphQLSchema,
    private readonly limits: Limits,
    private readonly allowsIntrospection: boolean,
  ) {}

  readonly parse = (source: string | Source): DocumentNode => {
    const text = typeof source === 'string' ? source : source.body;
    return remember<string, DocumentNode>(this.parsed, text, () => {
      const document = asRequestError(() => parseWithinLimits(text, this.limits));
      this.measured.add(document);
      return document;
    });
  };

  /** For `ctx.execute`. A fault in the application's document is not the client's, so the fault is logged and masked. */
  inner(source: string | DocumentNode): DocumentNode {
    try {
      const document = typeof source === 'string' ? this.parse(source) : source;
      const [fault] = this.validate(document);
      if (fault) throw fault;
      return document;
    } catch (cause) {
      throw new Error(`The document given to ctx.execute is not valid: ${messageOf(cause)}`);
    }
  }

  /** The document, if the text has been parsed and found valid already. */
  accepted(text: string): DocumentNode | undefined {
    const document = this.parsed.get(text);
    return document && this.validFor.has(document) ? document : undefined;
  }

  /** Runs a plugin's parser after ours. If both agree, gives our document, whose validation and plans are cached. */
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

  /** A plugin's extra rules may differ from one request to the next, so their result is not cached. */
  validate(
    document: DocumentNode,
    extraRules: readonly ValidationRule[] = [],
    schema = this.schema,
  ): readonly GraphQLError[] {
    if (this.validFor.get(document) !== schema) {
      const rules = this.allowsIntrospection ? specifiedRules : [...specifiedRules, NoSchemaIntrospectionCustomRule];
      const errors = this.check(schema, document, rules);
      if (errors.length > 0) return errors;
      this.validFor.set(document, schema);
    }
    return extraRules.length === 0 ? [] : this.check(schema, document, extraRules);
  }

  private check(schema: GraphQLSchema, document: DocumentNode, rules: readonly ValidationRule[]): GraphQLError[] {
    const maxErrors = bytesOfDocument(document) > MAX_BYTES_FOR_ALL_ERRORS ? 3 : 100;
    return validate(schema, document, rules, { maxErrors }).map((error) => {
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
