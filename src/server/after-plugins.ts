// What follows the application's plugins, and holds whatever they replace.
import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { type DocumentNode, type ExecutionResult, type GraphQLSchema, isObjectType, type Source } from 'graphql';
import type { GraphQLParams, Plugin, YogaServer } from 'graphql-yoga';
import type { Viewer } from '../model/model.js';
import type { Documents } from './documents.js';
import type { Requests } from './requests.js';

/** A plugin may bring its own parser, a parsed document, or a verdict of "valid". The limits still apply. */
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

const VIEWER_VARIABLE = '__viewer';

/**
 * Gives plugins `context.viewer`, and keeps a cache from answering with another viewer's result, or to an expired token.
 * Each result is marked with its viewer. One that comes back for someone else is asked for again, with a variable that
 * puts the viewer in the cache's key.
 */
export function useViewerMarks(requests: Requests): { first: Plugin; last: Plugin } {
  const asSent = new WeakMap<object, GraphQLParams>();
  let server: YogaServer<object, object>;
  const first: Plugin = {
    onYogaInit({ yoga }) {
      server = yoga as never;
    },
    onParams: ({ params, context }) => void asSent.set(context, params),
    async onContextBuilding({ context, extendContext }) {
      // A bad token is refused when the operation runs.
      const viewer = await requests.viewerOf(context.request).catch(() => null);
      if (!('viewer' in context)) extendContext({ viewer } as object);
    },
    onExecute: ({ executeFn, setExecuteFn }) =>
      setExecuteFn(async (args) => {
        const result: ExecutionResult = await executeFn(args);
        const http = result.data && result.extensions?.http;
        if (http) Object.assign(http, { viewer: markOf(await requests.viewerOf(args.contextValue.request)) });
        return result;
      }),
  };
  const last: Plugin = {
    async onExecutionResult({ result, request, context, setResult }) {
      const marked = ((result as ExecutionResult | undefined)?.extensions?.http as { viewer?: string })?.viewer;
      if (marked === undefined) return;
      let mark: string;
      try {
        mark = markOf(await requests.viewerOf(request));
      } catch (error) {
        return setResult(requests.refuse(error));
      }
      if (mark === marked) return;
      const params = asSent.get(context) ?? {};
      if (params.variables?.[VIEWER_VARIABLE] === mark)
        throw new Error("A plugin answered with another viewer's result; put the viewer in its cache's key.");
      const variables = { ...params.variables, [VIEWER_VARIABLE]: mark };
      setResult((await server.getResultForParams({ params: { ...params, variables }, request }, context)) as never);
    },
  };
  return { first, last };
}

function markOf(viewer: Viewer | null): string {
  const whole = inspect(viewer, { depth: 10, maxArrayLength: null, maxStringLength: null });
  return createHash('sha256').update(whole).digest('base64url');
}
