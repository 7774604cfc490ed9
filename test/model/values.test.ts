import { defineEntity } from '@mikro-orm/core';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { encodeParts } from '../../src/model/keys/ids.js';
import { entity, p, serve } from '../support/app.js';
import { seedOr } from '../support/seed.js';

const column = (type) => p.string().columnType(type).nullable();
const Sample = entity('Sample', {
  small: column('smallint'),
  big: column('bigint'),
  exact: column('numeric'),
  money: column('numeric(5,2)'),
  real: column('real'),
  at: p.datetime().nullable(),
  local: column('timestamp'),
  day: p.date().nullable(),
  uuid: p.uuid().nullable(),
  json: p.json().nullable(),
  bytes: p.blob().nullable(),
  text: p.text().nullable(),
  short: p.string().length(2).nullable(),
  words: p.array().nullable(),
  instants: column('timestamptz[]'),
  mood: p.enum(['fine', 'so-so', '1st', 'true', 'né']).nativeEnumName('mood').nullable(),
  span: column('interval'),
  point: column('point'),
  flag: p.boolean().nullable(),
  // Its presence sends every write of this entity past an ORM instance.
  touchedAt: p
    .datetime()
    .nullable()
    .onCreate(() => new Date())
    .onUpdate(() => new Date()),
});
const Reading = defineEntity({
  name: 'Reading',
  properties: { sensor: p.text().primary(), at: p.datetime().primary() },
});

let app;
beforeAll(async () => {
  app = await serve([Sample, Reading]);
});
const create = (field) =>
  `mutation ($input: SampleCreateInput!) { createSample(input: $input) { sample { id ${field} } } }`;
const NASTY = ['it\'s "x"', 'back\\slash\\', '?', '\\?', '$1', '%_', '😀', '__proto__', 'NULL', '{a,b}', ' ', ''];

test.each([
  ['big', '-9223372036854775808'],
  ['exact', '12345678901234567890.123456789012345678900'],
  ['exact', 'NaN'],
  ['money', '1.5', '1.50'],
  ['real', 0.1],
  ['at', '2024-03-01T09:30:00.086068Z'],
  ['at', '2024-03-01T00:30:00.5+02:00', '2024-02-29T22:30:00.5Z', '2024-02-29 22:30:00.5+00'],
  ['local', '2024-03-31T02:30:00.000001'],
  ['day', '0099-02-28'],
  ['uuid', '123E4567-E89B-12D3-A456-426614174000', '123e4567-e89b-12d3-a456-426614174000'],
  ['json', JSON.parse('{"__proto__": {"a?": ["$1", null]}}')],
  ['json', 'just text'],
  ['bytes', 'AP8=', 'AP8=', '\\x00ff'],
  ['words', [...NASTY, null]],
  ['instants', ['2024-03-01T09:30:00.086068Z']],
  ['mood', 'so_so', 'so_so', 'so-so'],
  ['mood', '_1st', '_1st', '1st'],
  ['mood', '_true', '_true', 'true'],
  ['span', '1 day 02:00:00'],
  ['point', '(1,2)'],
  ['flag', false],
  ...NASTY.map((text) => ['text', text, text, text]),
])('%s holds %j, finds it, and pages past it', async (field, given, expected = given, stored?) => {
  const { id, [field]: value } = (await app.data(create(field), { input: { [field]: given } })).createSample.sample;
  expect(JSON.stringify(value)).toBe(JSON.stringify(expected));
  if (stored !== undefined)
    expect(await app.value(`select "${field}"::text from sample where id = ${id}`)).toBe(stored);
  const list = `query ($where: SampleFilter, $after: String) { samples(where: $where, orderBy: { ${field}: ASC }, after: $after) { edges { cursor node { id } } } }`;
  const where = { id: { eq: id }, [field]: { eq: given } };
  const { edges } = (await app.data(list, { where })).samples;
  expect(edges.map(({ node }) => node.id)).toEqual([id]);
  expect((await app.data(list, { where, after: edges[0].cursor })).samples.edges).toEqual([]);
  const before = await app.value(`select xmin::text from sample where id = ${id}`);
  await app.data(
    'mutation ($id: ID!, $input: SampleUpdateInput!) { updateSample(id: $id, input: $input) { __typename } }',
    { id, input: { [field]: given } },
  );
  expect(await app.value(`select xmin::text from sample where id = ${id}`)).toBe(before);
});

test('stored times beyond a Date are served, and survive a write to another column', async () => {
  await app.sql(
    "insert into sample (id, at, local, day) values (900, 'infinity', '0044-03-15 12:00 BC', '12345-01-01')",
  );
  const { updateSample } = await app.data(
    'mutation { updateSample(id: 900, input: { flag: true }) { sample { at local day } } }',
  );
  expect(updateSample.sample).toEqual({ at: 'infinity', local: '0044-03-15T12:00:00 BC', day: '12345-01-01' });
  expect((await app.data(create('at local day'), { input: updateSample.sample })).createSample.sample).toMatchObject(
    updateSample.sample,
  );
});

test('long numbers keep their digits in JSON, as literals and as variables', async () => {
  const json = '{"n":[12345678901234567890123,0.1234567890123456789012,"12345678901234567890123"]}';
  const send = async (body) =>
    (
      await app.app.yoga.fetch('http://localhost/graphql', {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body,
      })
    ).text();
  const asVariables = await send(
    `{"query":"${create('json big real')}","variables":{"input":{"json":${json},"big":9007199254740993,"real":0.10000000000000001}}}`,
  );
  expect(asVariables).toContain(`"json":${json},"big":"9007199254740993","real":0.1`);
  const literal = `mutation { createSample(input: { json: ${json.replace('"n"', 'n')}, big: 9007199254740993 }) { sample { json big } } }`;
  expect(await send(JSON.stringify({ query: literal }))).toContain(`"json":${json},"big":"9007199254740993"`);
});

test('any alias stays an alias', async () => {
  const response = await app.post('{ __proto__: readings { constructor: totalCount __proto__: __typename } }');
  expect(await response.text()).toBe('{"data":{"__proto__":{"constructor":0,"__proto__":"ReadingConnection"}}}');
});

test('what a column cannot hold is refused, all at once', async () => {
  const input = { small: 40_000, money: '1.005', short: 'abc', text: 'a\0b', real: 1e39, words: ['\ud800'] };
  expect(await app.faults(create('id'), { input })).toEqual(
    Object.keys(input)
      .sort()
      .map((name) => `BAD_USER_INPUT input.${name}`),
  );
  expect(await app.faults(create('id'), { input: { short: '😀😀', money: '999.990' } })).toEqual([]);
});

test.each([
  ['at', '2024-03-01T09:30:00'],
  ['at', '2024-03-01T09:30:00.1234567Z'],
  ['local', '2024-03-01T09:30:00Z'],
  ['day', '2023-02-29'],
  ['big', '9223372036854775808'],
  ['money', '1000'],
  ['bytes', 'not base64'],
  ['json', { a: '\0' }],
  ['small', 1.5],
])('%s refuses %j', async (field, value) => {
  expect(await app.faults(create('id'), { input: { [field]: value } })).toEqual([`BAD_USER_INPUT input.${field}`]);
});

test('a value that only PostgreSQL can judge is BAD_USER_INPUT too', async () => {
  expect(await app.faults(create('id'), { input: { span: 'soon' } })).toEqual(['BAD_USER_INPUT input.span']);
  expect(
    await app.faults('{ samples(where: { span: { gt: "soon" } }) { totalCount } readings { totalCount } }'),
  ).toEqual(['BAD_USER_INPUT']);
});

test('an id of several columns keeps microseconds and any text, in a format that stays', async () => {
  const input = { sensor: NASTY[0], at: '2024-03-01T09:30:00.086068Z' };
  const { reading } = (
    await app.data('mutation ($input: ReadingCreateInput!) { createReading(input: $input) { reading { id } } }', {
      input,
    })
  ).createReading;
  expect(reading.id).toBe('WzEsIml0J3MgXCJ4XCIiLCIyMDI0LTAzLTAxVDA5OjMwOjAwLjA4NjA2OFoiXQ');
  const found = await app.data(
    'query ($id: ID!) { reading(id: $id) { sensor at } readings(where: { id: { in: [$id] } }) { edges { cursor } } }',
    reading,
  );
  expect(found.reading).toEqual(input);
  expect(JSON.parse(Buffer.from(found.readings.edges[0].cursor, 'base64url'))).toMatchInlineSnapshot(`
    [
      1,
      "7d3f7a",
      "it's "x"",
      "2024-03-01T09:30:00.086068Z",
    ]
  `);
});

test('fuzzed cursors, ids and scalars give BAD_USER_INPUT or an answer', async () => {
  const text = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 12 }),
    fc.stringMatching(/^-?\d{1,22}(\.\d{1,4})?(e-?\d{1,7})?$/),
    fc.stringMatching(/^\d{4,6}-[01]\d-[0-3]\d(T[0-2]\d:[0-6]\d:[0-6]\d(\.\d{1,8})?(Z|[+-][0-2]\d:\d\d)?)?( BC)?$/),
    fc.constantFrom(...NASTY, 'NaN', 'infinity', '\ud800', '\0'),
  );
  const fields = fc.constantFrom(
    'small',
    'big',
    'exact',
    'money',
    'real',
    'at',
    'local',
    'day',
    'uuid',
    'json',
    'bytes',
    'text',
    'words',
    'instants',
    'mood',
    'span',
    'point',
    'flag',
  );
  const check = async (field, value, part) => {
    const { samples } = await app.data(`{ samples(first: 1, orderBy: { ${field}: ASC }) { pageInfo { endCursor } } }`);
    const [, signature] = JSON.parse(Buffer.from(samples.pageInfo.endCursor, 'base64url'));
    const faults = await Promise.all([
      app.faults(create(field === 'real' ? 'id' : field), { input: { [field]: value } }),
      app.faults('query ($where: SampleFilter) { samples(where: $where) { totalCount } }', {
        where: { [field]: { eq: value } },
      }),
      ...[part, encodeParts([signature, part, '1'])].map((after) =>
        app.faults(`query ($after: String) { samples(after: $after, orderBy: { ${field}: ASC }) { nodes { id } } }`, {
          after,
        }),
      ),
      ...[part, encodeParts([part, part])].map((id) =>
        app.faults('query ($id: ID) { sample(id: $id) { id } reading(id: $id) { id } }', { id }),
      ),
    ]);
    expect(faults.flat().filter((fault) => !fault.startsWith('BAD_USER_INPUT'))).toEqual([]);
  };
  await fc.assert(fc.asyncProperty(fields, fc.oneof(text, text, fc.jsonValue({ maxDepth: 2 })), text, check), {
    seed: seedOr(2),
    numRuns: 300,
  });
});

describe('values that only look alike', () => {
  const DDL = `create table things (id int primary key, b jsonb, j json, n numeric, c char(5), ip inet, rel regclass);
    insert into things values (1, '{"a": "12345678901234567890"}', '{"a":1,"b":2}', 1.0, 'ab')`;

  test.each(['updateThing(id: 1', 'updateThings(all: true'])('are stored by %s)', async (call) => {
    const { data, sql } = await serve(undefined, DDL);
    for (const input of ['b: { a: 12345678901234567890 }', 'j: { b: 2, a: 1 }', 'n: "1.000"'])
      await data(`mutation { ${call}, input: { ${input} }) { __typename } }`);
    expect(await sql('select b::text, j::text, n::text from things')).toEqual([
      ['{"a": 12345678901234567890}', '{"b":2,"a":1}', '1.000'],
    ]);
  });

  test("match without a char's padding, and are refused by their cause", async () => {
    const { data, faults } = await serve(undefined, DDL);
    expect(await data('{ things(where: { c: { endsWith: "b" } }) { totalCount } }')).toEqual({
      things: { totalCount: 1 },
    });
    expect(
      await faults(
        '{ a: things(where: { ip: { eq: "bad" } }) { totalCount } b: things { nodes { ip } } c: things { nodes { ip } } }',
      ),
    ).toEqual(['BAD_USER_INPUT']);
    expect(await faults('mutation { createThing(input: { id: 2, rel: "nope" }) { __typename } }')).toEqual([
      expect.stringMatching(/^BAD_USER_INPUT/),
    ]);
    const where = { or: Array(66_000).fill({ c: { eq: 'x' } }) };
    expect(await faults('query ($where: ThingFilter) { things(where: $where) { totalCount } }', { where })).toEqual([
      'LIMIT_EXCEEDED',
    ]);
  });
});
