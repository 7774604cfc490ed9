import { once } from 'node:events';
import { Agent, createServer, request as httpRequest } from 'node:http';
import { defineEntity } from '@mikro-orm/core';
import { print } from 'graphql';
import { pino } from 'pino';
import { expect } from 'vitest';
import { createOwnside } from '../../src/index.js';
import { startOrm } from '../../src/orm/start-orm.js';
import { afterFile } from './clean-up.js';
import { createDatabase } from './database.js';

export { afterFile };

export const p = defineEntity.properties;

/** An entity with a serial id. */
export const entity = (name, properties = {}, more = {}) =>
  defineEntity({ name, ...more, properties: { id: p.integer().primary(), ...properties } });

/** Authentication for tests: the viewer is whatever the x-viewer header says. */
export const viewerFromHeader = (request) => JSON.parse(request.headers.get('x-viewer') ?? 'null');

export async function tablesOf(entities, options?) {
  return (await startOrm(entities, undefined, options)).schema.getCreateSchemaSQL({ wrap: false });
}

/** A new database with the entities' tables and some rows, and an application on it. */
export async function serve(entities, rows = '', options = {}) {
  const db = await createDatabase(`${entities ? await tablesOf(entities, options.orm) : ''};${rows}`);
  return serveOn(db, { entities, ...options });
}

export async function serveOn(db, options = {}) {
  const log = [];
  const logger = pino({ level: 'info' }, { write: (line) => log.push(JSON.parse(line)) });
  const app = await createOwnside({ databaseUrl: db.url, logger, ...options });
  afterFile(app.close);
  // Only node:http reaches the fast path, which answers most requests in production.
  const { url } = await listen(app.yoga);
  const client = clientOf((init) => fetch(url, init), log, jsonFrom(url));
  return { ...db, ...client, db, app, log, again: (more = {}) => serveOn(db, { ...options, ...more }) };
}

/** Sends a request and parses its response. `fetch` would cost more than the server spends on a small query. */
function jsonFrom(url) {
  const agent = new Agent({ keepAlive: true });
  afterFile(() => agent.destroy());
  return async ({ method, headers, body }) => {
    const sent = httpRequest(url, { method, agent, headers: { accept: '*/*', ...headers } });
    const response = await new Promise((resolve, reject) => sent.on('response', resolve).on('error', reject).end(body));
    return JSON.parse(Buffer.concat(await response.toArray()));
  };
}

export function clientOf(send, log = [], sendForJson = async (init) => (await send(init)).json()) {
  const requestOf = (query, variables, headers) => ({
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify({ query: typeof query === 'string' ? query : print(query), variables }),
  });
  const post = (query, variables?, headers = {}) => send(requestOf(query, variables, headers));
  const withHeaders = (headers) => {
    /** The whole response. */
    const run = async (query, variables?) => sendForJson(requestOf(query, variables, headers));
    return {
      run,
      /** The data of a response that must have no errors. */
      async data(query, variables?) {
        const { data, errors } = await run(query, variables);
        expect(errors, errors && JSON.stringify(log.findLast(({ fault }) => fault) ?? errors)).toBeUndefined();
        return data;
      },
      /** Each error as its code, then its input path. */
      async faults(query, variables?) {
        const { errors = [] } = await run(query, variables);
        return errors.map(({ extensions: { code, inputPath } }) =>
          inputPath ? `${code} ${inputPath.join('.')}` : code,
        );
      },
    };
  };
  return { post, withHeaders, ...withHeaders({}), as: (viewer) => withHeaders({ 'x-viewer': JSON.stringify(viewer) }) };
}

export const clientAt = (url, log?) => clientOf((init) => fetch(url, init), log);

/** Puts a request listener on a loopback port. */
export async function listen(listener) {
  // A server that closed an idle connection could do so just as a request is sent on it.
  const server = createServer({ keepAliveTimeout: 0 }, listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterFile(() => server.close().closeAllConnections());
  return { server, url: `http://127.0.0.1:${server.address().port}/graphql` };
}

export const ids = (connection) => connection.nodes.map(({ id }) => Number(id));
export const pluck = (connection, field) => connection.nodes.map((node) => node[field]);
export const range = (length, from = 1) => Array.from({ length }, (_, index) => index + from);
