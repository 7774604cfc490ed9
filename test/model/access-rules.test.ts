import { describe, expect, test } from 'vitest';
import { expose } from '../../src/index.js';
import { loadApplication, schemaOf } from '../../src/server/application.js';
import { entity, ids, p, serve, viewerFromHeader } from '../support/app.js';

const Person = entity('Person', { name: p.string() });
const Tag = entity('Tag');
const Doc = entity('Doc', {
  isPublic: p.boolean(),
  team: p.integer(),
  remark: p.string().nullable(),
  owner: () => p.manyToOne(Person),
  tags: () => p.manyToMany(Tag),
});
const ROWS = `insert into person (name) values ('a'), ('b'); insert into tag values (1);
  insert into doc (is_public, team, owner_id, remark) values (true, 1, 1, 'r'), (false, 1, 1, 'r'), (false, 2, 2, 'r'), (false, 3, 2, 'r')`;
const open = { access: { read: true } };
const isPublic = { isPublic: { eq: true } };
const own = (viewer) => ({ owner: { id: { eq: viewer.sub } } });
const inTeam = (viewer) => ({ team: { eq: viewer.team.id } });
const start = (options) =>
  serve([expose(Person, open), expose(Tag, open), expose(Doc, options)], ROWS, { auth: viewerFromHeader });

describe('a list of rules', async () => {
  const { as, column } = await start({
    access: { read: [isPublic, own, [inTeam, (viewer) => viewer.isAdmin === true]], update: [false, own] },
    fields: { remark: { access: { read: [isPublic, inTeam] } } },
  });

  test.each([
    [null, 'is_public'],
    [{ sub: '2' }, 'is_public or owner_id = 2'],
    [{ team: { id: 3 } }, 'is_public or team = 3'],
    [{ sub: 'no number', team: { id: 2 } }, 'is_public or team = 2'],
    [{ sub: '1', team: { id: 'no number' } }, 'is_public or owner_id = 1'],
    [{ sub: '1', team: { id: 3 } }, 'is_public or owner_id = 1 or team = 3'],
    [{ isAdmin: true }, 'true'],
  ])('allows %j what any entry allows', async (viewer, condition) => {
    const { docs } = await as(viewer).data('{ docs { nodes { id } } }');
    expect(ids(docs)).toEqual(await column(`select id from doc where ${condition} order by id`));
  });

  test('guards a field, a write and the links of a ManyToMany', async () => {
    const { data, faults } = as({ sub: '2', team: { id: 3 } });
    expect((await data('{ docs { nodes { remark } } }')).docs.nodes.map((it) => it.remark)).toEqual(['r', null, 'r']);
    for (const input of ['{ team: 9 }', '{ tags: { connect: [{ id: 1 }] } }']) {
      const update = (id) => `mutation { updateDoc(id: ${id}, input: ${input}) { __typename } }`;
      expect(await faults(update(1))).toEqual([expect.stringMatching(/^FORBIDDEN/)]);
      await data(update(3));
    }
    expect([await column('select id from doc where team = 9'), await column('select doc_id from doc_tags')]).toEqual([
      [3],
      [3],
    ]);
  });
});

test.each([
  ['a plain filter', isPublic, [1]],
  ['an empty list', [], []],
  ['a function that gives a list', (viewer) => [isPublic, own(viewer), { team: { eq: viewer.none } }], [1, 3, 4]],
  ['an entry with no condition', [own, () => ({}), isPublic], [1, 2, 3, 4]],
  ['a claim that holds the whole filter', (viewer) => ({ and: [viewer.scope, { team: { ...viewer.range } }] }), [1]],
])('%s is a rule', async (_name, read, expected) => {
  const { data } = (await start({ access: { read } })).as({ sub: '2', scope: isPublic, range: { lt: 9 } });
  expect(ids((await data('{ docs { nodes { id } } }')).docs)).toEqual(expected);
});

test('a rule that throws fails only the field that needs it', async () => {
  const read = (viewer) => {
    if (viewer.isBroken === true) throw new Error('The rule is broken.');
    return true;
  };
  const { as, log } = await start({ access: { read } });
  const { data, errors } = await as({ isBroken: true }).run('{ person(id: 1) { name } doc(id: 1) { id } }');
  expect(data).toEqual({ person: { name: 'a' }, doc: null });
  expect(errors).toMatchObject([{ path: ['doc'], extensions: { code: 'INTERNAL_SERVER_ERROR' } }]);
  expect(JSON.stringify(log)).toContain('The rule is broken.');
});

test('a bare claim that may hold a filter works, with a warning', async () => {
  const { as, log } = await start({ access: { read: (viewer) => ({ team: viewer.range }) } });
  expect(log.map(({ msg }) => msg)).toContainEqual(expect.stringMatching(/Unless its claim .* write team: \{ eq/));
  expect(ids((await as({ range: { gt: 1 } }).data('{ docs { nodes { id } } }')).docs)).toEqual([3, 4]);
  expect((await as({ range: 1 }).run('{ docs { nodes { id } } }')).data).toBeNull();
});

test.each([
  [(viewer) => ({ owner: viewer.userId }), /"owner" has a value/],
  [(viewer) => ({ owner: viewer.sub }), /"owner" has a value .* of Doc \(read\); write owner: \{ id: \{ eq/],
  [(viewer) => ({ team: viewer.team }), /"team" has a value .* write team: \{ eq/],
  [(viewer) => ({ team: { equals: viewer.team.id } }), /"team" is wrong.*"equals" is not a filter operator/],
  [(viewer) => ({ owner: { id: { eq: viewer.x }, name: { is: 'a' } } }), /"is" is not a filter operator/],
  [(viewer) => viewer.roles.includes('admin') || { tags: { any: {} } }, /"tags" is wrong.*"any"/],
  [(viewer) => ({ owner: { eq: viewer.sub } }), /"eq" is not a field of Person/],
  [[true, { isPublic: true }], /"isPublic" has a value/],
  [{ team: { eq: 'one' } }, /"team" is wrong.*32-bit integer/],
  [{ remark: { eq: null } }, /use isNull/],
  [{ remark: { eq: undefined } }, /undefined operand/],
  [{ or: [isPublic, undefined] }, /Expected a filter of Doc/],
  [{ owner: {} }, /has no condition; write true/],
  ['owner', /"owner" in an access rule of Doc \(read\) is no rule/],
  [[isPublic, undefined], /undefined .* is no rule/],
  [async () => true, /must be synchronous/],
])('start-up names the mistake in a rule: %#', async (read, message) => {
  const application = await loadApplication({ entities: [Person, Tag, expose(Doc, { access: { read } })] });
  expect(() => schemaOf(application, {})).toThrow(message);
});

test.each([
  [{ fields: { remark: { access: { write: { team: 1 } } } } }, /"team" has a value .* of Doc.remark \(write\)/],
  [{ relations: { owner: { lists: { shared: { isPublic: { is: true } } } } } }, /in the list "shared".*"is"/],
])("start-up names the mistake in a field's rule and in a list's filter: %#", async (options, message) => {
  const application = await loadApplication({ entities: [Person, Tag, expose(Doc, options)] });
  expect(() => schemaOf(application, {})).toThrow(message);
});
