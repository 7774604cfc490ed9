import { type DocumentNode, type GraphQLSchema, isObjectType, type Source } from 'graphql';
import type { Plugin } from 'graphql-yoga';
import type { Documents } from '../documents/documents.js';

/** A plugin may bring its own parser, a parsed document, or its own result of validation. The limits still apply. */
export function useDocumentLimits(documents: Documents): Plugin {
  return {
    onParse({ parseFn, setParseFn }) {
      if (parseFn !== documents.parse)
        setParseFn((source: string | Source, options) => documents.parseAlso(source, () => parseFn(source, options)));
      return ({ result }) => void (result && !(result instanceof Error) && documents.checkSize(result as DocumentNode));
    },
    onValidate({ params: { schema, documentAST } }) {
      return ({ result, setResult }) => {
        const errors = result.length === 0 ? documents.validate(documentAST, [], schema) : [];
        if (errors.length > 0) setResult([...errors]);
      };
    },
  };
}

/** What a plugin puts around a field of Query must also guard the live query that gives the same rows. */
export function liveThroughQuery(schema: GraphQLSchema): void {
  for (const field of Object.values(schema.getSubscriptionType()?.getFields() ?? {})) {
    const own = field.resolve;
    field.resolve = (source, args, context, info) =>
      (info.schema.getQueryType()?.getFields()[field.name]?.resolve ?? own)?.(source, args, context, info);
  }
}

/** Calls back when a plugin changes a resolver in place, which the planned executor would skip. */
export function watchResolvers(schema: GraphQLSchema, onChange: () => void): void {
  const types = Object.values(schema.getTypeMap()).filter(isObjectType);
  // graphql-js shares the introspection types between schemas.
  for (const type of types.filter(({ name }) => !name.startsWith('__'))) {
    for (const field of Object.values(type.getFields())) {
      let { resolve } = field;
      const set = (changed: typeof resolve): void => {
        resolve = changed;
        onChange();
      };
      Object.defineProperty(field, 'resolve', { get: () => resolve, set, enumerable: true, configurable: true });
    }
  }
}
