import fc from 'fast-check';
import { parse } from 'graphql';
import { beforeAll, describe, expect, test } from 'vitest';
import { defineResolvers } from '../../src/index.js';
import { serve } from '../support/app.js';
import { aliases, docs, TOO_LARGE } from '../support/large-responses.js';
import { seedOr } from '../support/seed.js';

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
  fc.assert(property, { seed: seedOr(1) });
});
