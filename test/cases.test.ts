// What goes wrong when both sides of a relationship are kept in memory, and what happens here instead.
import { defineEntity } from '@mikro-orm/core';
import { defineResolvers, expose } from 'ownside';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { ORM_MAJOR } from '../src/orm/compat.js';
import { entity, ids, p, pluck, range, serve } from './support/app.js';
import { dump, recordSql } from './support/database.js';

const name = () => p.string().length(10).default('');
const link = (className, a, A, b, B, more = {}) =>
  defineEntity({
    name: className,
    properties: {
      [a]: () => p.manyToOne(A).primary().deleteRule('cascade'),
      [b]: () => p.manyToOne(B).primary().deleteRule('cascade'),
      ...more,
    },
  });

const Invoice = entity('Invoice', { name: name() });
const Line = entity('Line', {
  name: name(),
  updatedAt: p
    .datetime()
    .nullable()
    .onUpdate(() => new Date()),
  invoice: () => p.manyToOne(Invoice).nullable(),
});
const Note = entity('Note', { name: name(), line: () => p.manyToOne(Line) });
const invoices = (rows?, options?) => serve([Invoice, Line, Note], rows, options);
const TWO_INVOICES = 'insert into invoice (name) values (1), (2); insert into line (invoice_id) values (1), (1), (2);';

const Author = entity('Author', { name: name() });
const Book = entity('Book', { name: name() });
const BookAuthor = link('BookAuthor', 'book', Book, 'author', Author);
const books = (rows) => serve([Author, Book, BookAuthor], rows);

describe('a list is never stale', () => {
  test('a line added by its owning side is in the next read of the same operation (1)', async () => {
    const { data, column } = await invoices(TWO_INVOICES);
    const result = await data(`mutation {
      before: updateInvoice(id: 1, input: {}) { invoice { lines { nodes { id } } } }
      after: createLine(input: { invoice: { connect: { id: 1 } } }) { query { invoice(id: 1) { lines { nodes { id } } } } }
    }`);
    expect([ids(result.before.invoice.lines), ids(result.after.query.invoice.lines)]).toEqual([
      [1, 2],
      [1, 2, 4],
    ]);
    expect(await column('select id from line where invoice_id = 1 order by 1')).toEqual([1, 2, 4]);
  });

  test('ctx.inverse sees a line that ctx.em has not been told to flush (1)', async () => {
    const { app, data } = await invoices(TWO_INVOICES);
    const reads = await app.unitOfWork(async ({ em, inverse }) => {
      const invoice = await em.findOneOrFail(Invoice, 1);
      const before = await inverse(Line, 'invoice').load(invoice);
      em.create(Line, { invoice });
      return [before, await inverse(Line, 'invoice').load(invoice)];
    });
    expect(reads.map((lines) => lines.map(({ id }) => id))).toEqual([
      [1, 2],
      [1, 2, 4],
    ]);
    expect(reads[1][2]).toEqual({ id: 4, name: '', updatedAt: null, invoice: 1 });
    expect(ids((await data('{ invoice(id: 1) { lines { nodes { id } } } }')).invoice.lines)).toEqual([1, 2, 4]);
  });

  test('create, rename, move and delete show in both parents, and on a second server (3)', async () => {
    const first = await invoices(TWO_INVOICES);
    const second = await first.again();
    const lists = 'invoices { nodes { lines { nodes { name } } } }';
    const steps = [
      ['createLine(input: { name: "a", invoice: { connect: { id: 1 } } })', [['', '', 'a'], ['']], ['1']],
      ['updateLine(id: 4, input: { name: "b" })', [['', '', 'b'], ['']], []],
      [
        'updateLine(id: 4, input: { invoice: { connect: { id: 2 } } })',
        [
          ['', ''],
          ['', 'b'],
        ],
        ['1', '2'],
      ],
      ['deleteLine(id: 4)', [['', ''], ['']], ['2']],
    ];
    const namesIn = ({ invoices }) => invoices.nodes.map(({ lines }) => pluck(lines, 'name'));
    for (const [field, expected, affected] of steps) {
      const { step } = await first.data(`mutation { step: ${field} { affected { id } query { ${lists} } } }`);
      expect(namesIn(step.query)).toEqual(expected);
      expect(step.affected.map(({ id }) => id)).toEqual(affected);
      expect(namesIn(await second.data(`{ ${lists} }`))).toEqual(expected);
    }
  });

  test('a new parent has empty lists, never null (7)', async () => {
    const { data } = await invoices();
    const { createInvoice } = await data(
      'mutation { createInvoice(input: {}) { invoice { lines { totalCount nodes { id } edges { cursor } } } } }',
    );
    expect(createInvoice.invoice).toEqual({ lines: { totalCount: 0, nodes: [], edges: [] } });
  });

  test('a connected parent is whole in the payload (8)', async () => {
    const { data } = await invoices(TWO_INVOICES);
    const { createLine } = await data(
      'mutation { createLine(input: { invoice: { connect: { id: 2 } } }) { line { invoice { name } } } }',
    );
    expect(createLine.line).toEqual({ invoice: { name: '2' } });
  });

  test('a cascade takes the child out of its other parent too (11)', async () => {
    const [Employee, Party] = [entity('Employee'), entity('Party')];
    const Feedback = entity('Feedback', {
      employee: () => p.manyToOne(Employee).deleteRule('cascade'),
      party: () => p.manyToOne(Party).deleteRule('cascade'),
    });
    const { data, column } = await serve(
      [Employee, Party, Feedback],
      'insert into employee values (1), (2); insert into party values (7), (8); insert into feedback values (1, 1, 7), (2, 2, 7), (3, 2, 8)',
    );
    const { result, writes } = await recordSql(() =>
      data('mutation { deleteEmployee(id: 1) { affected { id ... on Party { feedbacks { nodes { id } } } } } }'),
    );
    expect(result.deleteEmployee.affected).toEqual([{ id: '7', feedbacks: { nodes: [{ id: '2' }] } }]);
    expect(writes).toHaveLength(1);
    expect(await column('select id from feedback order by 1')).toEqual([2, 3]);
  });

  test('a read after a bulk write sees it, and no pending change is lost (15)', async () => {
    const Email = entity('Email', { name: name(), expired: p.boolean(), active: p.boolean().default(true) });
    const resolvers = defineResolvers((builder) =>
      builder.mutationField('sweep', (t) =>
        t.boolean({
          async resolve(_root, _args, { em }) {
            const loaded = await em.findOneOrFail(Email, 1);
            loaded.name = 'pending';
            const email = em.create(Email, { expired: true });
            await em.nativeUpdate(Email, { expired: true }, { active: false });
            email.name = 'later';
            return (await em.findOneOrFail(Email, email.id)).active;
          },
        }),
      ),
    );
    const { data, sql } = await serve([Email], '', { resolvers: [resolvers] });
    const result = await data(`mutation {
      createEmail(input: { expired: true }) { email { active } }
      updateEmails(where: { expired: { eq: true } }, input: { active: false }) { count query { email(id: 1) { active } } }
      sweep
    }`);
    expect(result).toEqual({
      createEmail: { email: { active: true } },
      updateEmails: { count: 1, query: { email: { active: false } } },
      sweep: false,
    });
    expect(await sql('select name, active from email order by id')).toEqual([
      ['pending', false],
      ['later', false],
    ]);
  });

  test('a later step sees an earlier one, and a failing step undoes them all (17)', async () => {
    const { data, run, db } = await invoices(TWO_INVOICES);
    const steps = (last) => `mutation {
      a: updateInvoice(id: 2, input: { name: "${last}" }) { invoice { lines { totalCount } } }
      b: createLine(input: { invoice: { connect: { id: 2 } } }) { line { id } }
      c: updateInvoice(id: ${last}, input: {}) { invoice { lines { totalCount } } }
    }`;
    const { a, c } = await data(steps(2));
    expect([a.invoice.lines.totalCount, c.invoice.lines.totalCount]).toEqual([1, 2]);
    const before = await dump(db);
    expect(await run(steps(99))).toMatchObject({
      data: null,
      errors: [{ path: ['c'], extensions: { code: 'NOT_FOUND' } }],
    });
    expect(await dump(db)).toEqual(before);
  });
});

describe('no list is loaded in order to change it', () => {
  test('the statements are the same with 100,000 children as with 10, and read no more rows (2)', async () => {
    const fields = [
      'createLine(input: { invoice: { connect: { id: 1 } } })',
      'updateLine(id: 1, input: { invoice: { connect: { id: 2 } } })',
      'deleteLine(id: 2)',
      'updateInvoice(id: 1, input: { lines: { create: [{}], connect: [{ id: 1 }], disconnect: [{ id: 3 }], delete: [{ id: 4 }], update: [{ id: 5, input: { name: "x" } }] } })',
      'updateAuthor(id: 1, input: { books: { create: [{}], disconnect: [{ id: 1 }] } })',
      'updateAuthor(id: 1, input: { books: { connect: [{ id: 1 }] } })',
      'updateBook(id: 2, input: { authors: { disconnect: [{ id: 1 }], connect: [{ id: 2 }] } })',
    ];
    const rowsRead = defineResolvers((builder) =>
      builder.mutationField('rowsRead', (t) =>
        t.int({
          resolve: async (_root, _args, { em }) =>
            (
              await em.execute(
                "select sum(seq_tup_read + idx_tup_fetch)::int as n from pg_stat_xact_user_tables where relname in ('line', 'book', 'book_author')",
              )
            )[0].n,
        }),
      ),
    );
    const measure = async (size) => {
      const rows = `insert into invoice values (1), (2); insert into author values (1), (2);
        insert into line (invoice_id) select 1 from generate_series(1, ${size});
        insert into book (name) select '' from generate_series(1, ${size}); insert into book_author select id, 1 from book; analyze`;
      const { data, value } = await serve([Invoice, Line, Author, Book, BookAuthor], rows, { resolvers: [rowsRead] });
      const recorded = await recordSql(() =>
        data(`mutation { ${fields.map((it, i) => `f${i}: ${it} { affected { id } }`).join(' ')} rowsRead }`),
      );
      expect(await value('select count(*)::int from line where invoice_id = 1')).toBe(size - 1);
      expect(await value('select count(*)::int from book_author where author_id = 1')).toBe(size);
      return recorded;
    };
    const [small, large] = [await measure(10), await measure(100_000)];
    expect(large.statements).toEqual(small.statements);
    expect(large.result.rowsRead).toBeLessThan(100);
  });

  test('renaming a parent leaves its children alone (9)', async () => {
    const { data, sql } = await invoices(TWO_INVOICES);
    const before = await sql('select xmin::text, * from line order by id');
    const { statements } = await recordSql(() =>
      data('mutation { updateInvoice(id: 1, input: { name: "new" }) { invoice { name } } }'),
    );
    expect(statements.join()).not.toContain('"line"');
    expect(await sql('select xmin::text, * from line order by id')).toEqual(before);
    expect(await sql('select name from invoice where id = 1')).toEqual([['new']]);
  });

  test('required children are moved in bulk and their parent deleted, in two writes (12)', async () => {
    const { data, run, column } = await invoices(`${TWO_INVOICES} insert into note (line_id) values (1), (1)`);
    expect((await run('mutation { deleteLine(id: 1) { deletedId } }')).errors).toMatchObject([
      { message: expect.stringContaining('"notes"'), extensions: { code: 'RESTRICTED', inputPath: ['id'] } },
    ]);
    const { result, writes, selects } = await recordSql(() =>
      data(`mutation {
        updateNotes(where: { line: { id: { eq: 1 } } }, input: { line: { connect: { id: 2 } } }) { count }
        deleteLine(id: 1) { deletedId }
      }`),
    );
    expect(result).toEqual({ updateNotes: { count: 2 }, deleteLine: { deletedId: '1' } });
    expect(writes).toHaveLength(2);
    expect(selects.join()).not.toContain('"note"');
    expect(await column('select line_id from note')).toEqual([2, 2]);
  });

  test('set deletes one link, inserts one, and leaves the third untouched (13)', async () => {
    const { data, sql, value } = await books(
      'insert into author values (1); insert into book values (1), (2), (3); insert into book_author values (1, 1), (2, 1)',
    );
    const kept = await value('select xmin::text from book_author where book_id = 2');
    const { writes } = await recordSql(() =>
      data('mutation { updateAuthor(id: 1, input: { books: { set: [{ id: 2 }, { id: 3 }] } }) { author { id } } }'),
    );
    expect(writes.map((text) => text.split(' ')[0])).toEqual(['delete', 'insert']);
    expect(await sql('select book_id, xmin::text = $1 from book_author order by 1', [kept])).toEqual([
      [2, true],
      [3, false],
    ]);
  });

  test('sending a whole parent back with one child changed is one UPDATE (14)', async () => {
    const { data, column } = await invoices(TWO_INVOICES);
    const { writes } = await recordSql(() =>
      data(`mutation { updateInvoice(id: 1, input: { name: "1", lines: { set: [{ id: 1 }, { id: 2 }],
        update: [{ id: 1, input: { name: "" } }, { id: 2, input: { name: "changed" } }] } }) { invoice { id } } }`),
    );
    expect(writes).toEqual([expect.stringMatching(/^update "line"/)]);
    expect(await column('select id from line where updated_at is not null')).toEqual([2]);
  });
});

describe('either side can be written', () => {
  test('linking and unlinking store the same rows from both sides (4)', async () => {
    const { data, sql } = await books('insert into author values (1), (2); insert into book values (1), (2)');
    for (const side of [
      'updateBook(id: 1, input: { authors: { VERB: [{ id: 2 }] } })',
      'updateAuthor(id: 2, input: { books: { VERB: [{ id: 1 }] } })',
    ]) {
      for (const [verb, rows] of [
        ['connect', [[1, 2]]],
        ['connect', [[1, 2]]],
        ['disconnect', []],
      ]) {
        await data(`mutation { ${side.replace('VERB', verb)} { __typename } }`);
        expect(await sql('select book_id, author_id from book_author')).toEqual(rows);
      }
    }
  });

  test('one child cannot be given to two parents (5)', async () => {
    const { run, value } = await invoices(TWO_INVOICES);
    const { errors } = await run(
      'mutation { createInvoices(inputs: [{ lines: { connect: [{ id: 1 }] } }, { lines: { connect: [{ id: 1 }] } }]) { __typename } }',
    );
    expect(errors).toMatchObject([
      {
        extensions: { code: 'BAD_USER_INPUT' },
        message: expect.stringContaining('inputs.0.lines.connect.0 and inputs.1.lines.connect.0'),
      },
    ]);
    expect(await value('select count(*)::int from invoice')).toBe(2);
  });

  test('a tree of new rows is one INSERT for each table (6)', async () => {
    const { data, sql } = await invoices(TWO_INVOICES);
    const create = (prefix) =>
      range(30).map((i) => ({
        name: `${prefix}${i}`,
        notes: { create: [{ name: `${prefix}${i}` }, { name: `${prefix}${i}` }] },
      }));
    const tree = await recordSql(() =>
      data('mutation ($input: InvoiceCreateInput!) { createInvoice(input: $input) { __typename } }', {
        input: { lines: { create: create('a'), connect: [{ id: 1 }] } },
      }),
    );
    const branch = await recordSql(() =>
      data('mutation ($input: InvoiceUpdateInput!) { updateInvoice(id: 2, input: $input) { __typename } }', {
        input: { lines: { create: create('b') } },
      }),
    );
    expect([tree.inserts.length, branch.inserts.length]).toEqual([3, 2]);
    expect(
      await sql(
        'select invoice_id, count(*)::int from note n join line l on l.id = line_id and l.name = n.name group by 1 order by 1',
      ),
    ).toEqual([
      [2, 60],
      [3, 60],
    ]);
    expect(await sql('select invoice_id from line where id = 1')).toEqual([[3]]);
  });

  test.each([
    ['a nullable relation gets NULL', (it) => it.nullable(), {}, [], [[1, null]]],
    ['a required one is RESTRICTED', (it) => it, {}, ['RESTRICTED input.comments.disconnect.0'], [[1, 1]]],
    ['an orphan is deleted', (it) => it, { orphans: 'delete' }, [], []],
  ])('removing a child: %s (10)', async (_, shape, options, expected, rows) => {
    const User = entity('User');
    const Comment = entity('Comment', { user: () => shape(p.manyToOne(User)) });
    const { faults, sql } = await serve(
      [User, expose(Comment, { relations: { user: options } })],
      'insert into "user" values (1); insert into comment values (1, 1)',
    );
    expect(
      await faults('mutation { updateUser(id: 1, input: { comments: { disconnect: [{ id: 1 }] } }) { __typename } }'),
    ).toEqual(expected);
    expect(await sql('select * from comment')).toEqual(rows);
  });

  test('all faults come together, each with its path (16)', async () => {
    const validated = expose(Line, { fields: { name: { validate: z.string().regex(/^[a-z]*$/) } } });
    const { faults, db } = await serve([Invoice, validated]);
    expect(
      await faults(
        'mutation { createInvoice(input: { name: "far too long", lines: { create: [{}, { name: "NO" }, {}, { name: "longerthanten" }] } }) { __typename } }',
      ),
    ).toEqual([
      'BAD_USER_INPUT input.lines.create.1.name',
      'BAD_USER_INPUT input.lines.create.3.name',
      'BAD_USER_INPUT input.name',
    ]);
    expect(await dump(db)).toEqual([[], []]);
  });
});

describe('reads are batched', () => {
  test('three lists of 50 parents are three statements, and no cross product (19)', async () => {
    const Class = entity('Class');
    const children = ['Book', 'Student', 'Schedule'].map((it) => entity(it, { class: () => p.manyToOne(Class) }));
    const fill = (table) => `insert into ${table} (class_id) select id from class, generate_series(1, 4);`;
    const { data } = await serve(
      [Class, ...children],
      `insert into class select generate_series(1, 50); ${['book', 'student', 'schedule'].map(fill).join('')}`,
    );
    const { result, statements } = await recordSql(() =>
      data('{ classes { nodes { books { nodes { id } } students { nodes { id } } schedules { nodes { id } } } } }'),
    );
    expect(statements.map((text) => text.match(/from "\w+"/g))).toEqual([
      ['from "class"'],
      ['from "book"'],
      ['from "student"'],
      ['from "schedule"'],
    ]);
    expect(result.classes.nodes.flatMap((it) => Object.values(it).map(({ nodes }) => nodes.length))).toEqual(
      Array(150).fill(4),
    );
  });

  test('parents are ordered by their number of children, those with none included (20)', async () => {
    const { data } = await invoices(`insert into invoice values (3); ${TWO_INVOICES}`);
    const { invoices: list } = await data(
      '{ invoices(orderBy: [{ lines: { count: DESC } }]) { nodes { id lines { totalCount } } } }',
    );
    expect(list.nodes.map(({ id, lines }) => [id, lines.totalCount])).toEqual([
      ['1', 2],
      ['2', 1],
      ['3', 0],
    ]);
  });

  test('a tree takes at most a statement a level, and a contact is one link (24)', async () => {
    const Directory = entity('Directory', { parent: () => p.manyToOne(Directory).nullable() });
    const User = entity('User');
    const Contact = link('Contact', 'user', User, 'friend', User);
    const { data, sql } = await serve(
      [expose(Directory, { relations: { parent: { inverse: 'children' } } }), User, Contact],
      'insert into directory select i, nullif(i / 2, 0) from generate_series(1, 15) i; insert into "user" values (1), (2); insert into contact values (1, 2), (2, 1)',
    );
    const { result, statements } = await recordSql(() =>
      data('{ directory(id: 1) { children { nodes { children { nodes { children { nodes { id } } } } } } } }'),
    );
    expect(statements).toHaveLength(3);
    expect(result.directory.children.nodes.flatMap((a) => a.children.nodes.flatMap((b) => ids(b.children)))).toEqual(
      range(8, 8),
    );
    const { updateUser } = await data(
      'mutation { updateUser(id: 1, input: { friends: { disconnect: [{ id: 2 }] } }) { user { friends { totalCount } users { totalCount } } } }',
    );
    expect(updateUser.user).toEqual({ friends: { totalCount: 0 }, users: { totalCount: 1 } });
    expect(await sql('select * from contact')).toEqual([[2, 1]]);
  });

  test('a cycle is as deep as the query, in a payload and after the commit (29)', async () => {
    const { data } = await invoices(TWO_INVOICES);
    const cycle = `${'lines { nodes { invoice { '.repeat(6)} name ${'} } } '.repeat(6)}`;
    const expected = range(6).reduce((inner) => ({ lines: { nodes: [{ invoice: inner }] } }), { name: 'x' });
    expect(
      (await data(`mutation { updateInvoice(id: 2, input: { name: "x" }) { invoice { ${cycle} } } }`)).updateInvoice
        .invoice,
    ).toEqual(expected);
    expect((await data(`{ invoice(id: 2) { ${cycle} } }`)).invoice).toEqual(expected);
  });
});

describe('keys of every shape', () => {
  test('a shared primary key is created from either side (21)', async () => {
    const Post = entity('Post');
    const Detail = defineEntity({
      name: 'Detail',
      properties: { post: () => p.oneToOne(Post).owner().primary(), name: name() },
    });
    const { data, sql } = await serve([Post, Detail]);
    const result = await data(`mutation {
      a: createPost(input: { detail: { create: { name: "a" } } }) { post { id detail { id } } }
      b: createDetail(input: { name: "b", post: { create: {} } }) { detail { id post { id } } }
      c: createPost(input: {}) { post { detail { id } } }
    }`);
    expect(result).toEqual({
      a: { post: { id: '1', detail: { id: '1' } } },
      b: { detail: { id: '2', post: { id: '2' } } },
      c: { post: { detail: null } },
    });
    expect(await sql('select * from detail order by 1')).toEqual([
      [1, 'a'],
      [2, 'b'],
    ]);
  });

  test('a key that holds a relation, and a connect by a unique code (22)', async () => {
    const [Package, License] = [entity('Package'), entity('License', { code: p.string().unique() })];
    const Version = defineEntity({
      name: 'Version',
      properties: {
        package: () => p.manyToOne(Package).primary(),
        number: p.string().primary(),
        license: () => p.manyToOne(License),
      },
    });
    const { data, sql } = await serve(
      [Package, License, Version],
      "insert into package values (1); insert into license values (5, 'MIT')",
    );
    const versions = 'versions { nodes { id number } }';
    const { updatePackage } =
      await data(`mutation { updatePackage(id: 1, input: { versions: { create: [{ number: "1.0", license: { connect: { code: "MIT" } } }] } }) {
      package { ${versions} } query { license(code: "MIT") { ${versions} } } } }`);
    const [{ id }] = updatePackage.package.versions.nodes;
    expect(updatePackage.query.license).toEqual({ versions: { nodes: [{ id, number: '1.0' }] } });
    expect(
      await data('query ($id: ID) { a: version(id: $id) { number } b: version(package: 1, number: "1.0") { id } }', {
        id,
      }),
    ).toEqual({ a: { number: '1.0' }, b: { id } });
    expect(await sql('select * from version')).toEqual([[1, '1.0', 5]]);
  });

  test('a link with a column of its own (23)', async () => {
    const [Compound, Structure] = [entity('Compound'), entity('Structure')];
    const Composition = link('Composition', 'compound', Compound, 'structure', Structure, { percent: p.integer() });
    const { data, faults, sql } = await serve(
      [Compound, Structure, Composition],
      'insert into structure values (1), (2)',
    );
    const { createCompound } =
      await data(`mutation { createCompound(input: { compositions: { create: [{ percent: 60, structure: { connect: { id: 2 } } }] } }) {
      compound { compositions { nodes { id } } structures { nodes { id } } } } }`);
    expect(ids(createCompound.compound.structures)).toEqual([2]);
    const { updateCompound } = await data(
      'mutation ($id: ID!) { updateCompound(id: 1, input: { compositions: { update: [{ id: $id, input: { percent: 70 } }] } }) { compound { compositions { nodes { percent } } } } }',
      createCompound.compound.compositions.nodes[0],
    );
    expect(pluck(updateCompound.compound.compositions, 'percent')).toEqual([70]);
    expect(
      await faults(
        'mutation { updateCompound(id: 1, input: { structures: { connect: [{ id: 1 }] } }) { __typename } }',
      ),
    ).toEqual(['BAD_USER_INPUT input.structures.connect.0.percent']);
    expect(await sql('select * from composition')).toEqual([[1, 2, 70]]);
  });

  const strategies = [
    ['one table', { discriminatorColumn: 'kind' }],
    ['a table for each type', { inheritance: 'tpt' }],
  ];
  test.for(strategies)('subtypes in %s are a list of an interface (25)', async ([, strategy], { skip }) => {
    skip(ORM_MAJOR < 7 && 'inheritance' in strategy, 'MikroORM 6 has no table for each type');
    const Student = entity('Student');
    const Subscription = entity(
      'Subscription',
      { name: name(), student: () => p.manyToOne(Student) },
      { abstract: true, ...strategy },
    );
    const subtype = (className, properties) => defineEntity({ name: className, extends: Subscription, properties });
    const subtypes = [
      subtype('LibrarySubscription', { shelf: p.string() }),
      subtype('CourseSubscription', { credits: p.integer() }),
    ];
    const { data, faults, column } = await serve([Student, Subscription, ...subtypes]);
    await data(`mutation {
      createStudent(input: { subscriptions: { create: [{ librarySubscription: { shelf: "A" } }, { courseSubscription: { credits: 3 } }] } }) { __typename }
      createCourseSubscription(input: { credits: 5, student: { connect: { id: 1 } } }) { __typename }
      createLibrarySubscription(input: { shelf: "B", student: { connect: { id: 1 } } }) { __typename }
      updateCourseSubscription(id: 3, input: { name: "n", credits: 6 }) { __typename }
      updateLibrarySubscriptions(where: { shelf: { eq: "B" } }, input: { shelf: "C" }) { count }
      deleteSubscription(id: 2) { deletedId }
    }`);
    const { student, courseSubscriptions } = await data(`{ courseSubscriptions { totalCount }
      student(id: 1) { subscriptions { nodes { __typename name ... on LibrarySubscription { shelf } ... on CourseSubscription { credits } } } } }`);
    expect(student.subscriptions.nodes).toEqual([
      { __typename: 'LibrarySubscription', name: '', shelf: 'A' },
      { __typename: 'CourseSubscription', name: 'n', credits: 6 },
      { __typename: 'LibrarySubscription', name: '', shelf: 'C' },
    ]);
    expect(courseSubscriptions.totalCount).toBe(1);
    expect(await faults('mutation { deleteCourseSubscription(id: 1) { deletedId } }')).toEqual(['NOT_FOUND id']);
    expect(await column('select id from subscription order by 1')).toEqual([1, 3, 4]);
  });

  test('a relation to a unique column, and a named, filtered list (26)', async () => {
    const Code = entity('Code', { value: p.string().unique() });
    const toValue = (it) =>
      it.targetKey ? it.targetKey('value') : it.referenceColumnName('value').columnType('varchar(255)');
    const Contract = entity('Contract', {
      active: p.boolean(),
      code: () => toValue(p.manyToOne(Code)).fieldName('code'),
    });
    const exposed = expose(Contract, { relations: { code: { lists: { activeContracts: { active: { eq: true } } } } } });
    const { data, column } = await serve([Code, exposed]);
    const { createCode, createContract } = await data(`mutation {
      createCode(input: { value: "X", contracts: { create: [{ active: true }, { active: false }] } }) { code { contracts { totalCount } activeContracts { nodes { id } } } }
      createContract(input: { active: true, code: { connect: { id: 1 } } }) { contract { code { id value } } }
    }`);
    expect(createCode.code).toEqual({ contracts: { totalCount: 2 }, activeContracts: { nodes: [{ id: '1' }] } });
    expect(createContract.contract.code).toEqual({ id: '1', value: 'X' });
    expect(await column('select code from contract')).toEqual(['X', 'X', 'X']);
  });

  test('a ManyToOne in its own join table moves with one UPDATE (27)', async () => {
    const [Shelf, Box] = [entity('Shelf'), entity('Box')];
    const Placement = defineEntity({
      name: 'Placement',
      properties: { box: () => p.oneToOne(Box).owner().primary(), shelf: () => p.manyToOne(Shelf) },
    });
    const { data, sql } = await serve(
      [Shelf, Box, Placement],
      'insert into shelf values (1), (2); insert into box values (1); insert into placement values (1, 1)',
    );
    const { result, writes } = await recordSql(() =>
      data(`mutation { updateBox(id: 1, input: { placement: { update: { shelf: { connect: { id: 2 } } } } }) {
        box { placement { shelf { id placements { nodes { box { id } } } } } } } }`),
    );
    expect(result.updateBox.box.placement.shelf).toEqual({ id: '2', placements: { nodes: [{ box: { id: '1' } }] } });
    expect(writes).toEqual([expect.stringMatching(/^update "placement"/)]);
    expect(await sql('select * from placement')).toEqual([[1, 2]]);
  });
});
