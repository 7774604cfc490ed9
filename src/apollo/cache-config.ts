import { connectionPolicy, type FieldPolicy } from './connection-policy.js';

/** What the cache has to know of a schema. `ownside/apollo-codegen` writes it. */
export interface SchemaOutline {
  /** For each type, its fields that are connections. */
  connections: Record<string, readonly string[]>;
  /** For each mutation that deletes one row, the types that the row can have. */
  deletes: Record<string, readonly string[]>;
  /** The types that are part of a row, and have no id. */
  embeddables: readonly string[];
  possibleTypes: Record<string, string[]>;
}

/** The options of Apollo's `InMemoryCache`. */
export interface CacheConfig {
  possibleTypes: Record<string, string[]>;
  typePolicies: Record<string, { merge?: true; fields?: Record<string, FieldPolicy> }>;
}

/**
 * Type policies under which selections of one list add up, `fetchMore` joins pages, and a deleted row leaves every list.
 *
 * @example new InMemoryCache(cacheConfigFor(outline))
 */
export function cacheConfigFor({ connections, deletes, embeddables, possibleTypes }: SchemaOutline): CacheConfig {
  const typePolicies: CacheConfig['typePolicies'] = {};
  const add = (type: string, field: string, policy: FieldPolicy): void => {
    typePolicies[type] = { ...typePolicies[type], fields: { ...typePolicies[type]?.fields, [field]: policy } };
  };
  for (const type of embeddables) typePolicies[type] = { merge: true };
  for (const [type, fields] of Object.entries(connections))
    for (const field of fields) add(type, field, connectionPolicy);
  for (const [field, types] of Object.entries(deletes)) add('Mutation', field, deletePolicy(types));
  return { possibleTypes, typePolicies };
}

function deletePolicy(types: readonly string[]): FieldPolicy {
  return {
    merge(_existing, payload: { deletedId?: string }, { args, cache }) {
      const id = payload.deletedId ?? String(args?.id);
      for (const __typename of types) {
        const row = cache.identify({ __typename, id } as never);
        if (row) cache.evict({ id: row });
      }
      return payload;
    },
  };
}
