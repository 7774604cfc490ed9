// What is unsafe about an application's connections, each as a sentence with its fix.

import { Client } from '../database/driver/client.js';
import { describeUrl } from '../database/driver/url.js';
import { withClient } from '../database/driver/with-client.js';
import { UPDATE_TRIGGER } from '../database/notify/announcement.js';
import type { OwnsideOptions } from '../server/options.js';

const THIS_HOST = /^(\/.*|localhost|127(\.\d+){3}|::1)$/i;

export async function findConnectionRisks({
  databaseUrl,
  directUrl,
  replicaUrls = [],
}: OwnsideOptions): Promise<string[]> {
  const urls = [databaseUrl, directUrl ?? [], replicaUrls].flat();
  return [...new Set(urls.flatMap(risksOfUrl)), ...(await findBlockedPrepares(databaseUrl))];
}

function risksOfUrl(url: string): string[] {
  const { host, tlsPlan, urlParameters } = new Client({ connectionString: url });
  const risks = urlParameters.unknown.map(
    (name) => `${describeUrl(url)} has the parameter "${name}", which is ignored.`,
  );
  if (!THIS_HOST.test(host) && !tlsPlan.attempts.every((tls) => tls !== false && tls.rejectUnauthorized))
    risks.unshift(`${describeUrl(url)} is not verified, so another server could pose as it; add sslmode=verify-full.`);
  return risks;
}

/** PostgreSQL cannot prepare a transaction that has sent a NOTIFY. `isPlanned`: the live triggers are about to be added. */
export async function findBlockedPrepares(databaseUrl: string, isPlanned = false): Promise<string[]> {
  const text = `select where current_setting('max_prepared_transactions')::int > 0
    and ($1 or exists (select from pg_trigger where tgname = $2))`;
  const { rowCount } = await withClient(databaseUrl, (client) => client.query(text, [isPlanned, UPDATE_TRIGGER]));
  if (!rowCount) return [];
  return [
    'max_prepared_transactions is above 0, and the live triggers make "prepare transaction" fail after a write to their tables; leave them off the tables that a two-phase commit writes.',
  ];
}
