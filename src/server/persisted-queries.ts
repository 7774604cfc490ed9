import { createHash } from 'node:crypto';
import { GraphQLError } from 'graphql';
import type { Plugin } from 'graphql-yoga';
import { LRUCache } from 'lru-cache';
import { badInput } from '../model/errors.js';
import { httpError } from './guards.js';

/** Apollo's automatic persisted queries. Yoga's own plugin needs an older @graphql-tools/utils than Yoga does. */
export function usePersistedQueries(): Plugin {
  const queries = new LRUCache<string, string>({
    max: 1000,
    maxSize: 10_000_000,
    sizeCalculation: (query) => query.length + 1,
  });
  return {
    onParams({ params, setParams }) {
      const hash: unknown = params.extensions?.persistedQuery?.sha256Hash;
      if (typeof hash !== 'string') return;
      if (typeof params.query === 'string') {
        if (createHash('sha256').update(params.query).digest('hex') !== hash)
          throw httpError(400, badInput('The hash is not that of the query.'));
        queries.set(hash, params.query);
        return;
      }
      const query = queries.get(hash);
      // Clients know this message and code, and send the query again in full.
      if (query === undefined)
        throw new GraphQLError('PersistedQueryNotFound', { extensions: { code: 'PERSISTED_QUERY_NOT_FOUND' } });
      setParams({ ...params, query });
    },
  };
}
