import { expect, vi } from 'vitest';
import { afterFile } from './app.js';

/** Subscribes over SSE with no socket, and waits for the first result. `runs` counts by the operation's name. */
export async function watch({ app, log }, query, { viewer, variables, headers } = {}) {
  const response = await app.yoga.fetch('http://localhost/graphql', {
    method: 'POST',
    headers: {
      'content-type': 'application/json',
      accept: 'text/event-stream',
      ...(viewer && { 'x-viewer': JSON.stringify(viewer) }),
      ...headers,
    },
    body: JSON.stringify({ query, variables }),
  });
  const reader = response.body.getReader();
  const results = [];
  const close = () => reader.cancel().catch(() => {});
  // Not awaited, since each cancellation ends only at its stream's next ping, 300 ms after the one before.
  afterFile(() => void close());
  const read = async () => {
    let pending = '';
    for (let next = await reader.read(); !next.done; next = await reader.read()) {
      const lines = (pending + Buffer.from(next.value)).split('\n');
      pending = lines.pop();
      for (const line of lines.filter((it) => it.startsWith('data: {'))) results.push(JSON.parse(line.slice(6)));
    }
  };
  read().catch(() => {});
  const until = (check) => vi.waitFor(check, { timeout: 15_000, interval: 5 });
  await until(() => expect(results.length).toBeGreaterThan(0));
  const name = /^subscription (\w+)/.exec(query)?.[1];
  return {
    results,
    close,
    runs: () => log.filter(({ operation, msg }) => msg === 'operation' && operation === name).length,
    shows: (data) => until(() => expect(results.at(-1)).toEqual({ data })),
    /** Waits until its last result is what the same query gives now. */
    async isCurrent(story = '') {
      const fresh = JSON.parse(
        JSON.stringify(await app.execute(query.replace(/^subscription( \w+)?/, 'query'), { viewer, variables })),
      );
      await until(() => expect(results.at(-1), `${story}\n${viewer?.sub}: ${query}`).toEqual(fresh));
    },
  };
}
