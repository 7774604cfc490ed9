import pg from 'pg';
import { describe, expect, test } from 'vitest';
import { expose } from '../../src/index.js';
import { loadApplication } from '../../src/server/application.js';
import { entity, listen, p, serve, viewerFromHeader } from '../support/app.js';
import { createDatabase, recordSql } from '../support/database.js';
import { waitingFor } from '../support/locks.js';
import { overSse } from '../support/subscribe.js';

const HIBERNATE = `
  create table product (id int primary key, version int not null, name text);
  create table tag (id int primary key, version int not null);
  create table product_tags (products_id int not null references product, tags_id int not null references tag on delete cascade);
  create table product_related (product_id int references product, related_id int references product, primary key (product_id, related_id));
  create table brand (id int primary key, version int not null);
  create table labelling (product_id int references product, brand_id int references brand, primary key (product_id, brand_id));
  create table aliases (product_id int not null references product, alias text);
  create table product_sizes (product_id int references product, position int, width int, primary key (product_id, position));
  create table product_review (id int primary key, product_id int references product);
  create table product_stock (id int primary key references product, version int not null, amount int);
  create table book (id int primary key references product, pages int);
  create table comic (id int primary key references book, panels int);
  create table shelf (id int primary key); create table shelf_notes (shelf_id int references shelf, notes text);
  insert into product values (1, 0, 'a'), (2, 0, 'b'), (3, 0, 'c'); insert into tag values (1, 0), (2, 0), (3, 0);
  insert into product_tags values (1, 1), (2, 1); insert into aliases values (1, 'x'), (1, 'y'), (3, 'x');
  insert into product_sizes values (1, 0, 5); insert into product_stock values (1, 0, 0);
  insert into brand values (1, 0), (2, 0); insert into book values (1, 10), (2, 20); insert into comic values (2, 4)`;

const shop = (options = {}) => serve(undefined, HIBERNATE, { conventions: 'hibernate', ...options });
const versionsOf = async ({ sql }, table = 'product') => (await sql(`select version from ${table} order by id`)).flat();

test.each([
  ['rel_product__brand (product_id int references product, brand_id int references brand)', 'product'],
  ['brands_products (product_id int references product, brand_id int references brand)', 'brand'],
  ['brand_products (brand_id int references brand, products_id int primary key references product)', 'brand'],
  ['book_brands (book_id int references book, brands_id int references brand)', 'book'],
  ['shelf_brands (shelf_id int references shelf, brands_id int references brand)', undefined],
])('the owner of %s is %s', async (table, owner) => {
  const { url: databaseUrl } = await createDatabase(`${HIBERNATE}; create table ${table}`);
  const { model } = await loadApplication({ databaseUrl, conventions: 'hibernate' });
  const link = model.entities.find((it) =>
    JSON.stringify([it.table.name, it.table.query]).includes(table.split(' ')[0]),
  );
  expect((link.ownerWatches ?? []).map(({ relation }) => relation.target.table.name)).toEqual(owner ? [owner] : []);
});

describe.each([false, true])('beside Hibernate, with live: %s', (live) => {
  let served;
  test.each([
    ['updateProduct(id: 1, input: { tags: { connect: [{ id: 2 }, { id: 3 }] } })', [1, 0, 0]],
    ['updateProduct(id: 1, input: { name: "new", tags: { set: [{ id: 2 }] } })', [1, 0, 0]],
    ['updateProduct(id: 1, input: { tags: { set: [] } })', [1, 0, 0]],
    ['updateProduct(id: 1, input: { tags: { connect: { id: 1 } } })', [0, 0, 0]],
    ['updateProducts(all: true, input: { tags: { connect: { id: 1 } } })', [0, 0, 1]],
    ['updateTag(id: 2, input: { products: { connect: [{ id: 2 }, { id: 3 }] } })', [0, 1, 1]],
    ['deleteTag(id: 1)', [1, 1, 0]],
    ['deleteTags(all: true)', [1, 1, 0]],
    [
      'createProduct(input: { id: 4, tags: { connect: { id: 1 } }, book: { create: { comic: { create: {} } } } })',
      [0, 0, 0, 0],
    ],
    ['createProductRelated(input: { product: { connect: { id: 2 } }, related: { connect: { id: 3 } } })', [0, 1, 0]],
    ['createAlias(input: { product: { connect: { id: 2 } }, alias: "z" })', [0, 1, 0]],
    ['deleteAliases(all: true)', [1, 0, 1]],
    ['updateProductSizes(all: true, increment: { width: 1 })', [1, 0, 0]],
    ['updateProductSizes(all: true, input: { product: { connect: { id: 3 } } })', [1, 0, 1]],
    ['deleteProductSizes(all: true)', [1, 0, 0]],
    ['createBook(input: { product: { connect: { id: 3 } } })', [0, 0, 1]],
    ['updateBook(id: 1, input: { pages: 11 })', [1, 0, 0]],
    ['updateBook(id: 1, input: { pages: 10 })', [0, 0, 0]],
    ['updateBooks(all: true, input: { pages: 10 })', [0, 1, 0]],
    ['deleteBook(id: 1)', [1, 0, 0]],
    ['updateComic(id: 2, input: { panels: 5 })', [0, 1, 0]],
    ['updateBook(id: 2, input: { pages: 1, comic: { update: { panels: 5 } } })', [0, 1, 0]],
    ['createLabelling(input: { product: { connect: { id: 1 } }, brand: { connect: { id: 1 } } })', [0, 0, 0]],
    ['createProductReview(input: { id: 1, product: { connect: { id: 1 } } })', [0, 0, 0]],
    ['updateProductStock(id: 1, input: { amount: 1 })', [0, 0, 0]],
  ])('%s leaves the versions %j', async (field, versions) => {
    served ??= await shop({ live });
    await served.sql(`truncate product, tag, brand cascade; ${HIBERNATE.slice(HIBERNATE.indexOf('insert'))}`);
    await served.data(`mutation { ${field} { __typename } }`);
    expect(await versionsOf(served)).toEqual(versions);
    expect([...(await versionsOf(served, 'tag')), ...(await versionsOf(served, 'brand'))]).not.toContain(1);
  });
});

test('the payload and live queries show the new version, and the old one is stale', async () => {
  const served = await shop({ live: true });
  const { url } = await listen(served.app.yoga);
  const live = overSse(url, 'subscription { product(id: 1) { version } }');
  await live.shows({ product: { version: 0 } });
  const link = 'updateProduct(id: 1, version: 0, input: { tags: { connect: { id: 2 } } }) { product { version } }';
  expect(
    await served.data(`mutation { ${link} updateBook(id: 1, input: { pages: 1 }) { book { product { version } } } }`),
  ).toEqual({
    updateProduct: { product: { version: 1 } },
    updateBook: { book: { product: { version: 2 } } },
  });
  await live.shows({ product: { version: 2 } });
  expect(await served.faults(`mutation { ${link} }`)).toEqual(['STALE_VERSION version']);
});

test('an owner goes with its parts, if its version is checked first', async () => {
  const served = await shop();
  const remove = (version) => `mutation { updateProduct(id: 3, version: ${version}, input: {}) { __typename }
    deleteAliases(where: { product: { id: { eq: 3 } } }) { count } deleteProduct(id: 3) { deletedId } }`;
  expect([await served.faults(remove(1)), await served.faults(remove(0))]).toEqual([['STALE_VERSION version'], []]);
  expect(await versionsOf(served)).toEqual([0, 0]);
});

test('the owner needs no update rule, and its statements do not grow with the rows', async () => {
  const tables = { book: { access: { read: true, update: true } } };
  const served = await shop({ auth: viewerFromHeader, tables });
  const count = async (pages) => {
    const write = () =>
      served.as({ sub: '1' }).data(`mutation { updateBooks(all: true, input: { pages: ${pages} }) { count } }`);
    return (await recordSql(write)).statements.length;
  };
  const few = await count(1);
  await served.sql(
    'insert into product select generate_series(4, 3000), 0; insert into book select generate_series(3, 3000)',
  );
  expect(await count(2)).toBe(few);
  expect(await served.sql('select version, count(*)::int from product group by 1 order by 1')).toEqual([
    [1, 2998],
    [2, 2],
  ]);
});

test('the option names an owner that the names do not, and turns a guess off', async () => {
  const served = await shop({
    tables: {
      labelling: { relations: { brand: { raisesVersion: true } } },
      comic: { relations: { book: { raisesVersion: false } } },
    },
  });
  await served.data(`mutation { updateComic(id: 2, input: { panels: 1 }) { __typename }
    createLabelling(input: { product: { connect: { id: 1 } }, brand: { connect: { id: 2 } } }) { __typename } }`);
  expect([await versionsOf(served), await versionsOf(served, 'brand')]).toEqual([
    [0, 0, 0],
    [0, 1],
  ]);
});

test('a write is undone if a trigger keeps the version from rising', async () => {
  const served = await shop();
  await served.sql(`create function veto() returns trigger language plpgsql as 'begin return null; end';
    create trigger veto before update on product for each row execute function veto()`);
  expect(await served.faults('mutation { updateBook(id: 1, input: { pages: 1 }) { __typename } }')).toEqual([
    'FORBIDDEN',
  ]);
  expect(await served.value('select pages from book where id = 1')).toBe(10);
});

test('a version that a rival raises meanwhile is raised again', async () => {
  const served = await shop();
  const rival = new pg.Client(served.url);
  await rival.connect();
  await rival.query('begin; update product set version = version + 1 where id = 1');
  const ours = served.data('mutation { updateBook(id: 1, input: { pages: 1 }) { book { product { version } } } }');
  await waitingFor(served, 'Lock', 1, 10_000);
  await rival.query('commit');
  await rival.end();
  expect(await ours).toEqual({ updateBook: { book: { product: { version: 2 } } } });
});

describe('with entities', () => {
  const Folder = entity('Folder', { version: p.integer().version(), parent: () => p.manyToOne(Folder).nullable() });
  const Sheet = entity('Sheet', { text: p.string(), folder: () => p.manyToOne(Folder) });
  const entities = [
    expose(Folder, { relations: { parent: { raisesVersion: true } } }),
    expose(Sheet, { relations: { folder: { raisesVersion: true } } }),
  ];

  test('what ctx.em flushes raises each owner once, even round a circle', async () => {
    const rows = `insert into folder values (1, 0, 2), (2, 0, 1), (3, 0, null); insert into sheet values (1, 'a', 1)`;
    const served = await serve(entities, rows.replace('folder', 'folder (id, version, parent_id)'));
    await served.app.unitOfWork(async ({ em }) => {
      (await em.findOneOrFail(Sheet, 1)).text = 'b';
      em.create(Sheet, { id: 2, text: 'c', folder: em.create(Folder, { id: 4 }) });
    });
    expect(await versionsOf(served, 'folder')).toEqual([1, 1, 0, 1]);
    await served.app.unitOfWork(({ em }) => em.nativeUpdate(Sheet, {}, { text: 'd' }));
    expect(await versionsOf(served, 'folder')).toEqual([1, 1, 0, 1]);
  });

  test('a relation that leads to no version is refused', async () => {
    const Note = entity('Note', { sheet: () => p.manyToOne(Sheet) });
    const all = [Folder, Sheet, expose(Note, { relations: { sheet: { raisesVersion: true } } })];
    await expect(serve(all)).rejects.toThrow('Note.sheet has raisesVersion, but Sheet has no version');
  });
});
