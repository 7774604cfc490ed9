import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import type { ExecutionResult } from 'graphql';
import type { GraphQLParams, Plugin, YogaServer } from 'graphql-yoga';
import type { Viewer } from '../../model/model.js';
import type { Requests } from '../http/requests.js';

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
