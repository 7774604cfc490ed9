import { once } from 'node:events';
import { connect } from 'node:net';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { afterFile, range } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';
import { aliases, docs, TOO_LARGE } from '../support/large-responses.js';

describe('under a 512 MB heap', () => {
  let server;
  beforeAll(async () => {
    const { url } = await createDatabase(docs(300, 1_000_000));
    const folder = scratch({
      'ownside.config.ts': 'export default { limits: { connectionTimeoutMs: 90_000, operationTimeoutMs: 90_000 } };',
    });
    server = await folder.serve(`--database-url ${url}`, { env: { NODE_OPTIONS: '--max-old-space-size=512' } });
  });

  test('pages of 300 rows of 1 MB are refused, six at once too, and so is one value under 2,000 aliases', async () => {
    const page = '{ docs(first: 300) { nodes { body } } }';
    const queries = [
      ...Array(6).fill(page),
      ...['body', 'data'].map((it) => `{ doc(id: 1) { ${aliases(2000, it)} } }`),
    ];
    for (const { errors } of await Promise.all(queries.map((query) => server.run(query))))
      expect(errors).toMatchObject(TOO_LARGE);
    expect(await server.data('{ docs { totalCount } }')).toEqual({ docs: { totalCount: 300 } });
  }, 120_000);

  test('150 clients that never read their 10 MB are cut off, and others are served', async () => {
    const query = `{ doc(id: 1) { ${aliases(10, 'body')} } }`;
    for (const _ of range(150)) {
      const socket = connect(new URL(server.url).port, '127.0.0.1').on('error', () => {});
      afterFile(() => socket.destroy());
      await once(socket.pause(), 'connect');
      socket.write(`GET /graphql?query=${encodeURIComponent(query)} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
    }
    expect((await server.data(query)).doc.a10).toHaveLength(1_000_000);
    await vi.waitFor(() => expect(server.output.stderr.match(/cut off a client/g)).toHaveLength(150), 90_000);
    expect((await server.data(query)).doc.a10).toHaveLength(1_000_000);
  }, 120_000);
});
