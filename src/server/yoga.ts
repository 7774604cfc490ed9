import { type GraphQLSchema, specifiedRules, type ValidationRule } from 'graphql';
import { createYoga, type Plugin, type YogaServerInstance } from 'graphql-yoga';
import type { Logger } from 'pino';
import type { Database } from '../database/database.js';
import type { Limits } from '../model/limits.js';
import type { Documents } from './documents.js';
import { exampleQueries } from './example-queries.js';
import { corsFor, hostFault } from './guards.js';
import { logFault } from './logging.js';
import type { OwnsideOptions } from './options.js';
import { useRequestParsers } from './parse-request.js';
import { usePersistedQueries } from './persisted-queries.js';
import type { Requests, ServerContext } from './requests.js';

export type Yoga = YogaServerInstance<object, object>;

export interface YogaParts {
  schema: GraphQLSchema;
  documents: Documents;
  requests: Requests;
  database: Database;
  limits: Limits;
  logger: Logger;
}

const READY_TIMEOUT_MS = 2000;

export function buildYoga(parts: YogaParts, options: OwnsideOptions): Yoga {
  const { schema, limits, logger } = parts;
  const { graphiql = options.introspection !== false, corsOrigins = [], plugins = [] } = options;
  const ignore = (): void => {};
  return createYoga({
    schema,
    context: options.context,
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
      usePersistedQueries(),
      useEngine(parts),
      ...plugins,
    ],
  }) as Yoga;
}

/** Before the user's plugins, so that theirs wrap these functions and do not replace them. */
function useEngine({ documents, requests }: YogaParts): Plugin {
  const extra = (rules: readonly ValidationRule[] = []): ValidationRule[] =>
    rules.filter((rule) => !specifiedRules.includes(rule));
  return {
    onParse: ({ setParseFn }) =>
      setParseFn((source) => documents.parse(typeof source === 'string' ? source : source.body)),
    onValidate: ({ setValidationFn }) =>
      setValidationFn((_schema, document, rules) => documents.validate(document, extra(rules))),
    onExecute: ({ setExecuteFn }) => setExecuteFn((args) => requests.execute(args)),
    onSubscribe: ({ setSubscribeFn }) => setSubscribeFn((args) => requests.subscribe(args)),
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
