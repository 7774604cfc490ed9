import { createHash } from 'node:crypto';
import { GraphQLError } from 'graphql';
import type { GraphQLParams, Plugin } from 'graphql-yoga';
import { LRUCache } from 'lru-cache';
import { badInput } from '../../model/errors.js';
import { bytesOfText, MEGABYTE } from '../../util/memory.js';
import { httpError } from '../http/guards.js';

/**
 * Apollo's automatic persisted queries, in two halves around the application's plugins. A plugin sees a known hash as
 * its query, may resolve an unknown hash from its own list, and may refuse a query before the query is stored.
 */
export function usePersistedQueries(): { first: Plugin; last: Plugin } {
  const queries = new LRUCache<string, string>({
    max: 1000,
    maxSize: 10 * MEGABYTE,
    sizeCalculation: (query, hash) => bytesOfText(query) + bytesOfText(hash),
  });
  const sentInFull = new WeakMap<object, string>();
  const unknown = new WeakSet<object>();
  /** A plugin has its own list of queries, and would refuse a hash that was turned into a query as not listed. */
  let hasList = false;
  const first: Plugin = {
    onParams({ params, setParams, context }) {
      const hash = hashIn(params);
      if (hash === undefined || hasList) return;
      if (typeof params.query === 'string') {
        if (createHash('sha256').update(params.query).digest('hex') !== hash)
          throw httpError(400, badInput('The hash is not that of the query.'));
        sentInFull.set(context, params.query);
        return;
      }
      const query = queries.get(hash);
      if (query === undefined) unknown.add(context);
      else setParams({ ...params, query });
    },
  };
  const last: Plugin = {
    onParams({ params, context }) {
      const hash = hashIn(params);
      if (hash === undefined) return;
      // Clients know this message and code, and send the query again in full.
      if (typeof params.query !== 'string')
        throw new GraphQLError('PersistedQueryNotFound', { extensions: { code: 'PERSISTED_QUERY_NOT_FOUND' } });
      hasList ||= unknown.has(context);
      const query = sentInFull.get(context);
      if (query !== undefined) queries.set(hash, query);
    },
  };
  return { first, last };
}

function hashIn(params: GraphQLParams): string | undefined {
  const hash: unknown = params.extensions?.persistedQuery?.sha256Hash;
  return typeof hash === 'string' ? hash : undefined;
}
