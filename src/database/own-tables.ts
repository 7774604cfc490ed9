/** Holds viewers' responses, so it is never served. `id` and `request` are hashes. */
export const IDEMPOTENCY_TABLE = {
  kind: 'table' as const,
  name: 'ownside_idempotency',
  create: [
    'create table ownside_idempotency (id text primary key, request text not null, response text, expires_at timestamptz not null)',
    'create index ownside_idempotency_expires_at on ownside_idempotency (expires_at)',
  ],
};
