import { specifiedRules, type ValidationRule } from 'graphql';
import { createYoga, type Plugin } from 'graphql-yoga';
import type { Database } from '../../database/database.js';
import { exampleQueries } from '../documents/example-queries.js';
import { usePersistedQueries } from '../documents/persisted-queries.js';
import { logFault } from '../logging.js';
import type { OwnsideOptions } from '../options.js';
import { liveThroughQuery, useDocumentLimits, watchResolvers } from '../plugins/after-plugins.js';
import { checkOfChanges, checkPlugins } from '../plugins/check-plugins.js';
import { useViewerMarks } from '../plugins/viewer-marks.js';
import { FastPath } from './fast-path.js';
import { corsFor, hostFault, varyOnOrigin } from './guards.js';
import { useBodyLimit, useRequestParsers } from './parse-request.js';
import { type ServerContext, TAKEN, type Taken } from './requests.js';
import type { Yoga, YogaParts } from './yoga-parts.js';

const READY_TIMEOUT_MS = 2000;

export async function buildYoga(parts: YogaParts, options: OwnsideOptions): Promise<Yoga> {
  const { schema, requests, limits, logger } = parts;
  const { graphiql = options.introspection !== false, corsOrigins = [], plugins = [] } = options;
  const ignore = (): void => {};
  await checkPlugins(plugins, schema);
  const checkChanges = checkOfChanges(schema);
  if (plugins.length > 0) {
    requests.hasPlugins = true;
    liveThroughQuery(schema);
    watchResolvers(schema, () => (requests.hasWrappedResolvers = true));
  }
  const persistedQueries = usePersistedQueries();
  const fastPath = plugins.length === 0 ? new FastPath(parts, options) : undefined;
  const { context } = options;
  let served = schema;
  const yoga = createYoga({
    schema,
    context: context && ((initial) => (outcomeOf(initial) ? {} : context(initial))),
    cors: corsFor(corsOrigins),
    multipart: false,
    landingPage: false,
    maxRequestBodySize: false,
    parserAndValidationCache: false,
    maskedErrors: { isDev: false },
    logging: { debug: ignore, info: ignore, warn: ignore, error: (error) => logFault(logger, error) },
    graphiql:
      graphiql !== false &&
      (() => ({ title: 'ownside', defaultQuery: graphiql === true ? exampleQueries(schema) : graphiql })),
    // The page has GraphiQL inlined, some megabytes that a server need not load until it is asked for them.
    renderGraphiQL: async (page) => (await import('@graphql-yoga/render-graphiql')).renderGraphiQL(page),
    plugins: [
      useRoutes(parts.database, options.allowedHosts ?? []),
      useRequestParsers(limits),
      ...(corsOrigins.length > 0 ? [varyOnOrigin] : []),
      persistedQueries.first,
      useEngine(parts),
      ...(plugins.length > 0 ? guarded(plugins, parts, options) : []),
      persistedQueries.last,
      useDelivery(parts),
      pointToEndpoint,
      fastPath?.plugin ?? {},
      {
        onSchemaChange(change) {
          served = change.schema;
        },
      },
    ],
  }) as Yoga;
  checkChanges(served);
  return fastPath?.before(yoga) ?? yoga;
}

/** Set if the operation has run already. */
function outcomeOf(context: unknown): Taken['outcome'] {
  return (context as ServerContext)[TAKEN]?.outcome;
}

/** The application's plugins, between guards that keep a plugin from turning a limit off or mixing viewers up. */
function guarded(plugins: readonly Plugin[], parts: YogaParts, { auth }: OwnsideOptions): Plugin[] {
  const marks = auth ? useViewerMarks(parts.requests) : { first: {}, last: {} };
  return [marks.first, ...plugins, useBodyLimit(parts.limits), useDocumentLimits(parts.documents), marks.last];
}

/** Before the user's plugins, so that a plugin wraps these functions and does not replace them. */
function useEngine({ documents, requests }: YogaParts): Plugin {
  const extra = (rules: readonly ValidationRule[] = []): ValidationRule[] =>
    rules.filter((rule) => !specifiedRules.includes(rule));
  return {
    onParse: ({ setParseFn }) => setParseFn(documents.parse),
    onValidate: ({ setValidationFn }) =>
      setValidationFn((schema, document, rules) => documents.validate(document, extra(rules), schema)),
    onExecute: ({ setExecuteFn }) => setExecuteFn((args) => outcomeOf(args.contextValue) ?? requests.execute(args)),
    onSubscribe: ({ setSubscribeFn }) => setSubscribeFn((args) => requests.subscribe(args)),
  };
}

/** Hands a WebSocket its result, and has a large HTTP response watched for a client that never reads it. */
function useDelivery({ requests }: YogaParts): Plugin {
  return {
    onResultProcess({ result, serverContext, setResult, setResultProcessor }) {
      const { socketMessage: message, req, res } = serverContext as Partial<ServerContext>;
      if (message) {
        message.result = result;
        return setResultProcessor((_result, { Response }) => new Response(null, { status: 204 }), '*/*');
      }
      const { stringify } = result as { stringify?(result: unknown): string };
      if (!req || !res || !stringify) return;
      const toBody = (value: unknown): string | Buffer => requests.bodyOf(stringify(value), req, res);
      setResult({ ...result, stringify: toBody } as never);
    },
  };
}

/** Yoga itself answers /health. */
function useRoutes(database: Database, allowedHosts: readonly string[]): Plugin {
  return {
    onRequest({ request, serverContext, endResponse, fetchAPI }) {
      const answer = (status: number, body: object): void => endResponse(fetchAPI.Response.json(body, { status }));
      const fault = hostFault((serverContext as Partial<ServerContext>).req, allowedHosts);
      if (fault) return answer(403, { errors: [{ message: fault.message, extensions: fault.extensions }] });
      if (!/^[^?]*\/ready(\?|$)/.test(request.url)) return;
      return database.isReady(READY_TIMEOUT_MS).then((ready) => answer(ready ? 200 : 503, { ready }));
    },
  };
}

/** After the application's plugins, which may serve the root themselves. */
const pointToEndpoint: Plugin = {
  onRequest({ request, endResponse, fetchAPI }) {
    if (/^\w+:\/\/[^/]*\/(\?|$)/.test(request.url))
      endResponse(
        new fetchAPI.Response('Nothing is served here. The GraphQL endpoint is /graphql.\n', { status: 404 }),
      );
  },
};
