import { once } from 'node:events';
import { connect } from 'node:net';
import fc from 'fast-check';
import { parse } from 'graphql';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { defineResolvers } from '../../src/index.js';
import { afterFile, range, serve } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';

const docs = (count, length) => `create table docs (id int primary key, flag bool, body text, data jsonb);
  insert into docs select n, false, repeat('x', ${length}) from generate_series(1, ${count}) n;
  update docs set data = to_jsonb(array[body]) where id = 1`;
const aliases = (count, field) => range(count).map((n) => `a${n}: ${field}`);
const TOO_LARGE = [
  { message: expect.stringContaining('limits.maxResponseBytes'), extensions: { code: 'LIMIT_EXCEEDED' } },
];

describe('a response over limits.maxResponseBytes', () => {
  let served;
  beforeAll(async () => {
    const resolvers = defineResolvers((builder) =>
      builder.queryFields((t) => ({
        long: t.string({ resolve: () => 'x'.repeat(200_000) }),
        escaped: t.string({ resolve: () => '\u0001'.repeat(20_000) }),
      })),
    );
    served = await serve(undefined, docs(50, 10_000), {
      resolvers: [resolvers],
      limits: { maxResponseBytes: 100_000 },
    });
  });

  test.each([
    ['rows', 'docs { nodes { body } }'],
    ['aliases of a value', `doc(id: 1) { ${aliases(11, 'body')} }`],
    ['aliases of JSON', `doc(id: 1) { ${aliases(11, 'data')} }`],
    ['aliases of a row', `${aliases(11, 'doc(id: 1) { body }')}`],
    ['a long alias', `docs { nodes { ${'a'.repeat(3000)}: id } }`],
    ['a custom field', 'long'],
    ['escapes', 'escaped'],
  ])('is refused on both executors, and rolls a mutation back: %s', async (_name, selection) => {
    for (const planned of [true, false]) {
      const result = await served.app.runner.run({ document: parse(`{ ${selection} }`), viewer: null, planned });
      expect(result).toMatchObject({ data: null, errors: TOO_LARGE });
    }
    const mutation = `mutation { updateDoc(id: 2, input: { flag: true }) { query { ${selection} } } }`;
    expect(await served.run(mutation)).toMatchObject({ data: null, errors: TOO_LARGE });
    expect(await served.value('select flag from docs where id = 2')).toBe(false);
  });

  test('is not one just under it', async () => {
    expect((await served.data('{ docs(first: 8) { nodes { body } } }')).docs.nodes).toHaveLength(8);
    await served.data(`{ doc(id: 1) { ${aliases(9, 'body')} } }`);
  });
});

test("a result is measured to within a few bytes of its JSON's size", async () => {
  const { isLargerThan } = await import('../../src/graphql/execute/response-size.js');
  const property = fc.property(fc.jsonValue({ stringUnit: 'binary' }), (value) => {
    const text = JSON.stringify(value);
    const size = Buffer.byteLength(text);
    // An empty list or object is counted as one byte.
    const empty = text.split(/\[\]|\{\}/).length - 1;
    return !isLargerThan(value, size + 1) && isLargerThan(value, size - empty - 1);
  });
  fc.assert(property, { seed: 1 });
});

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
