// Whatever ann sends, two databases that differ only in what she cannot see give the same bytes.
import { beforeAll, expect, test } from 'vitest';
import { AGGREGATE_FUNCTIONS, aggregatedFields } from '../../src/sql/aggregates.js';
import { familyOfType } from '../../src/sql/filter/operator.js';
import { OPERATORS, operatorsOf } from '../../src/sql/filter/operator-table.js';
import { range } from '../support/app.js';
import { HIDDEN_NOTES, harmless, hostile, LONG_PATTERN, LONG_PHRASE } from '../support/hidden-rows.js';
import { randomFrom, randomOperation } from '../support/random-queries.js';
import { SEED } from '../support/seed.js';

let worlds;
beforeAll(async () => {
  worlds = await Promise.all([harmless(), hostile()]);
});
const typeNamed = (name) => worlds[0].app.runner.engine.model.entities.find((it) => it.name === name);
const outcomes = { data: 0, errors: 0 };

async function same(query, variables, pair = worlds) {
  const headers = { 'x-viewer': JSON.stringify({ sub: 'ann' }) };
  const [first, second] = await Promise.all(pair.map(async (it) => (await it.post(query, variables, headers)).text()));
  const shortly = JSON.stringify(variables, (_, it) => (it?.length > 100 ? `${it.slice(0, 9)}…` : it));
  expect(second, `${query}\n${shortly}`).toBe(first);
  const response = JSON.parse(first);
  // A document that is not valid would compare nothing.
  expect(response, query).toHaveProperty('data');
  outcomes[response.errors ? 'errors' : 'data']++;
  return response.data;
}

function generator(seed) {
  const { below, chance, pick } = randomFrom(seed);
  const text = () => pick(['a', 'b', 'pin', 'n1', '(1,2)', '10.0.0.1', LONG_PHRASE, LONG_PATTERN]);
  const samples = {
    ID: () => String(1 + below(8)),
    Int: () => pick([0, 1, 2, 50, 100]),
    Float: () => pick([0, 1, 2.5]),
    String: text,
    DateTime: () => '2024-03-31T01:00:00Z',
    JSON: () => pick([1, 'a', { a: 1 }, { a: 'a'.repeat(3000) }]),
  };
  const operandOf = ({ takes }, value) => {
    if (typeof takes === 'object') {
      const fields = [takes.fields[0], pick(takes.fields.slice(1))];
      return Object.fromEntries(fields.map((field) => [field.name, operandOf(field, value)]));
    }
    return { value, values: () => [value(), value()], Boolean: () => chance(0.5), String: text, path: () => ['a'] }[
      takes
    ]();
  };
  const familyOf = (member) => (member.kind === 'id' ? 'id' : familyOfType(member.column.type));
  const comparison = (member, operator = pick(operatorsOf(familyOf(member)))) => {
    const single = samples[member.kind === 'id' ? 'ID' : member.column.type.scalar];
    return {
      [member.name]: { [operator.name]: operandOf(operator, familyOf(member) === 'array' ? () => [single()] : single) },
    };
  };
  /** One aggregate of a list, perhaps narrowed. `valueFor` gives its filter or its direction. */
  const aggregate = (type, depth, valueFor) => {
    const fn = pick(AGGREGATE_FUNCTIONS);
    const field = pick(aggregatedFields(type, fn).filter((it) => !it.hidden));
    const where = chance(0.5) ? { where: filter(type, depth + 2) } : {};
    return { ...where, ...(field ? { [fn]: { [field.name]: valueFor(field) } } : { count: valueFor() }) };
  };
  const bound = (field) => ({
    gt:
      !field || ['Int', 'Float'].includes(field.column.type.scalar)
        ? 1
        : field.name === 'dueAt'
          ? samples.DateTime()
          : '1',
  });
  const filter = (type, depth = 0) => {
    const inner = (of = type) => filter(of, depth + 1);
    if (depth < 2 && chance(0.3)) return pick([() => ({ not: inner() }), () => ({ or: [inner(), inner()] })])();
    const member = pick([...type.members.values()].filter((it) => !it.hidden && (depth < 3 || !it.target)));
    if (!member.target) return comparison(member);
    if (member.kind !== 'list') return { [member.name]: inner(member.target) };
    if (chance(0.4)) return { [member.name]: aggregate(member.target, depth, bound) };
    return {
      [member.name]: chance(0.2)
        ? { count: { gt: below(3) } }
        : { [pick(['some', 'every', 'none'])]: inner(member.target) },
    };
  };
  const order = (type, depth = 0) => {
    const member = pick([...type.members.values()].filter((it) => !it.hidden && (depth < 2 || !it.target)));
    const direction = pick(['ASC', 'DESC']);
    if (!member.target) return { [member.name]: direction };
    if (member.kind === 'list' && chance(0.7))
      return { [`${member.name}Aggregate`]: aggregate(member.target, depth, () => direction) };
    return { [member.name]: member.kind === 'list' ? { count: direction } : order(member.target, depth + 1) };
  };
  /** Aimed at one hidden row, no visible row gets as far as the condition, so any failure is the hidden row's. */
  const aimed = (condition) => ({ and: [{ id: { eq: pick(HIDDEN_NOTES) } }, condition] });
  const where = () => (chance(0.5) ? aimed(filter(typeNamed('Note'))) : filter(typeNamed('Note')));
  return { pick, chance, text, familyOf, comparison, aimed, where, filter, order };
}

const PAGE = 'totalCount pageInfo { hasNextPage hasPreviousPage endCursor } edges { cursor node { id ratio } }';
const LISTS = [
  (list) => `notes${list}`,
  (list) => `newestNotes${list}`,
  (list) => `projects { nodes { notes${list} mentions${list} } }`,
  (list) => `notes { nodes { ancestors${list} descendants${list} } }`,
  (list) => `labels { nodes { notes${list} } }`,
  (list) => `note(id: 7) { related { ratio mentions${list} } project { ratio } }`,
];

test('each operator of the table, on each field that has it, aimed at each hidden row', async () => {
  const { familyOf, comparison } = generator(SEED);
  const tried = new Set();
  for (const member of [...typeNamed('Note').members.values()].filter(({ target }) => !target)) {
    for (const operator of operatorsOf(familyOf(member))) {
      tried.add(operator);
      const conditions = range(operator.takes === 'String' ? 2 : 1).map(() => comparison(member, operator));
      if (operator.takes === 'String' && member.name === 'body')
        conditions.push(...[LONG_PHRASE, LONG_PATTERN, 'a'].map((text) => ({ body: { [operator.name]: text } })));
      for (const condition of conditions)
        await same('query ($where: NoteFilter) { notes(where: $where) { totalCount } }', {
          where: { and: [{ id: { in: HIDDEN_NOTES } }, condition] },
        });
    }
  }
  expect(tried.size).toBe(OPERATORS.length);
});

test('aggregates that fail on hidden rows, or under them', async () => {
  for (const aggregate of ['sum: { took: # }', 'max: { ratio: # }', 'count: #, where: { ratio: { gt: 0 } }']) {
    const test = aggregate.replace('#', aggregate.includes('took') ? '{ gt: "0" }' : '{ gt: 0 }');
    const lists = (args) => `labels(${args}) { totalCount nodes { id } } projects(${args}) { totalCount nodes { id } }`;
    for (const fields of [
      lists(`where: { notes: { ${test} } }`),
      lists(`orderBy: { notesAggregate: { ${aggregate.replace('#', 'DESC')} } }`),
      `notes(where: { related: { mentions: { ${test} } } }) { totalCount }`,
      `notes(where: { id: { in: [${HIDDEN_NOTES}] }, related: { notes: { where: { body: { matches: ${JSON.stringify(LONG_PHRASE)} } }, count: { gt: 0 } } } }) { totalCount }`,
    ])
      expect(await same(`{ ${fields} }`)).not.toBeNull();
  }
});

test('conditions that fail on any row, through each relation of each hidden row', async () => {
  const failing = {
    Project: { name: { matches: LONG_PHRASE } },
    Label: { name: { matches: LONG_PHRASE } },
    Note: { body: { matches: LONG_PHRASE } },
  };
  for (const { name, kind, target } of typeNamed('Note').members.values()) {
    const inner = failing[target?.name];
    for (const condition of !inner
      ? []
      : kind === 'list'
        ? [{ some: inner }, { every: inner }]
        : [inner, { not: inner }])
      await same('query ($where: NoteFilter) { notes(where: $where) { totalCount } }', {
        where: { id: { in: HIDDEN_NOTES }, or: [{ amount: { lt: 0 } }, { [name]: condition }] },
      });
  }
});

test('orders and groups under a parallel plan, which may sort a table before it joins the rule', async () => {
  const free = [
    'parallel_setup_cost',
    'parallel_tuple_cost',
    'min_parallel_table_scan_size',
    'enable_hashjoin',
    'enable_mergejoin',
    'enable_indexscan',
    'enable_bitmapscan',
    'enable_hashagg',
  ];
  const options = encodeURIComponent(free.map((name) => `-c ${name}=0`).join(' '));
  const parallel = await Promise.all(worlds.map((it) => it.again({ databaseUrl: `${it.db.url}?options=${options}` })));
  for (const key of ['ratio', 'raw'])
    for (const list of [
      `notes(first: 1, orderBy: { ${key}: ASC }) { nodes { id } }`,
      `notes { groups(first: 1, by: { ${key}: VALUE }) { count } }`,
    ])
      await same(`{ ${list} }`, {}, parallel);
});

test('random filters, orders, searches, groups and cursors, on every kind of list', async () => {
  for (const run of range(90)) {
    const { pick, chance, where, order } = generator(SEED * 1000 + run);
    const variables = {
      where: chance(0.7) ? where() : {},
      order: order(typeNamed('Note')),
      search: chance(0.2) ? 'b' : null,
    };
    const groups = `groups(by: [${pick(['{ ratio: VALUE }', '{ dueAt: YEAR }', '{ related: VALUE }', '{ raw: VALUE }'])}]) { count }`;
    const list = `(where: $where, orderBy: [$order], search: $search, first: 2, after: $after) { ${PAGE} ${chance(0.3) ? groups : ''} }`;
    const query = `query ($where: NoteFilter, $order: NoteOrderBy!, $search: String, $after: String) { ${pick(LISTS)(list)} }`;
    const after = /"endCursor":"([^"]+)"/.exec(JSON.stringify(await same(query, variables)))?.[1];
    if (after) await same(query, { ...variables, after });
  }
});

test('random selections', async () => {
  for (const run of range(50)) {
    const { query, variables } = randomOperation(worlds[0].app.schema, SEED * 1000 + run, { mistakes: true });
    const valid = query.replace('query Other { __typename }', '');
    await same(valid, variables);
  }
  await same(`{ salaries { edges { cursor node { name amount project { id } } } } }`);
});

test('random mutations', async () => {
  for (const run of range(60)) {
    const { pick, chance, where } = generator(SEED * 1000 + run);
    const [note, project] = [pick(['1', '6', ...HIDDEN_NOTES, '9']), pick(['1', '3', '4', '9'])];
    const change = pick([
      'increment: { amount: 1 }',
      'input: { body: "x" }',
      'input: { raw: 1 }',
      `input: { project: { connect: { id: ${project} } } }`,
    ]);
    const inBulk = chance(0.6);
    const field = inBulk
      ? pick([`updateNotes(where: $where, ${change}) { count }`, 'deleteNotes(where: $where) { count }'])
      : pick([
          `updateNote(id: ${note}, ${change}) { note { id ratio related { id } } }`,
          `deleteNote(id: ${note}) { __typename }`,
          `updateLabel(id: 1, input: { notes: { ${pick(['connect', 'disconnect', 'set'])}: [{ id: ${note} }] } }) { label { notes { ${PAGE} } } }`,
          `updateProject(id: ${project}, input: { mentions: { set: [{ id: ${note} }] } }) { project { mentions { totalCount } } }`,
          `deleteProject(id: ${project}) { __typename }`,
        ]);
    const variables = inBulk ? { where: chance(0.3) ? { amount: { gt: 0 } } : where() } : {};
    await same(`mutation ${inBulk ? '($where: NoteFilter)' : ''} @dryRun { ${field} }`, variables);
  }
  expect(outcomes.data).toBeGreaterThan(200);
  expect(outcomes.errors).toBeGreaterThan(20);
});
