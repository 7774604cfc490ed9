// Run as: ownside run jobs/close-stale.ts
import type { Ownside } from 'ownside';

const STALE_MS = 90 * 24 * 60 * 60 * 1000;

const CLOSE = `mutation ($before: DateTime!) {
  updateTickets(where: { status: { eq: open }, updatedAt: { lt: $before } }, input: { status: closed }) { count }
}`;

/** With no viewer, it reaches every organisation, and the audit log shows no actor. */
export default async function closeStale(app: Ownside, now = Date.now()): Promise<number> {
  const variables = { before: new Date(now - STALE_MS).toISOString() };
  const data = await app.unitOfWork((ctx) => ctx.execute<{ updateTickets: { count: number } }>(CLOSE, { variables }));
  return data.updateTickets.count;
}
