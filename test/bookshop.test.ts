import { buildClientSchema, getIntrospectionQuery, isIntrospectionType, parse, printSchema } from 'graphql';
import { expect, test } from 'vitest';
import {
  AuthorsAndBooksDocument,
  CheckoutDocument,
  MyInvoicesDocument,
  PayDocument,
} from '../examples/bookshop/generated.js';
import { pluck, range } from './support/app.js';
import { serveBookshop } from './support/bookshop.js';

const shop = await serveBookshop();
const [first, second, staff] = await Promise.all(['1', '2', 'staff'].map(shop.signedIn));
const stockOf = async (isbn) => (await shop.data(`{ book(isbn: "${isbn}") { stock } }`)).book.stock;
const [EMMA, TIME_MACHINE] = ['9790000000028', '9790000000059'];

test("the catalogue and GraphiQL's examples need no token", async () => {
  const { authors } = await shop.data(AuthorsAndBooksDocument);
  expect(pluck(authors.nodes[0].books, 'title')).toEqual(['Pride and Prejudice', 'Emma', 'Persuasion']);
  const { definitions } = parse(/graphiql: `(.*)`/s.exec(shop.app.read('ownside.config.ts'))[1]);
  const [, { books }, { categories }] = await Promise.all(definitions.map((it) => shop.data(it)));
  expect(pluck(books, 'averageRating')).toEqual([4.5, 5, null]);
  expect(pluck(categories, 'name')).toEqual(['Fiction', 'Science']);
});

test('categories nest, a book keeps its authors in order, and its reviews are counted', async () => {
  const read = () =>
    shop.data(`{
      category(id: 1) { descendants { nodes { name } } }
      book(id: 7) { authors { nodes { name } } }
      books(first: 2, orderBy: { reviewCount: DESC }) { nodes { id reviewCount } } }`);
  const before = await read();
  expect(pluck(before.category.descendants, 'name')).toEqual(['Romance', 'Science fiction', 'Fairy tales']);
  expect(pluck(before.book.authors, 'name')).toEqual(['Jacob Grimm', 'Wilhelm Grimm']);
  expect(pluck(before.books, 'reviewCount')).toEqual([2, 1]);

  await staff.data(`mutation {
    updateCategory(id: 5, input: { parent: { connect: { id: 3 } } }) { __typename }
    updateBook(id: 7, input: { authors: { set: [{ id: 5 }, { id: 4 }] } }) { __typename }
    createReview(input: { book: { connect: { id: 1 } }, rating: 3 }) { __typename } }`);
  const after = await read();
  expect(pluck(after.category.descendants, 'name').at(-1)).toBe('Science');
  expect(pluck(after.book.authors, 'name')).toEqual(['Wilhelm Grimm', 'Jacob Grimm']);
  expect(pluck(after.books, 'reviewCount')).toEqual([3, 1]);
});

test('a customer sees only their own invoices', async () => {
  const balances = async (client) => pluck((await client.data(MyInvoicesDocument)).invoices, 'balance');
  expect(await Promise.all([shop, first, second, staff].map(balances))).toEqual([
    [],
    ['7.75'],
    ['6.50'],
    ['7.75', '6.50'],
  ]);
});

test('an invoice cannot be overpaid, and only staff record payments', async () => {
  expect(await first.faults(PayDocument, { invoice: 1, amount: '1' })).toEqual(['FORBIDDEN input']);
  expect(await staff.faults(PayDocument, { invoice: 1, amount: '7.76' })).toEqual(['RULE_VIOLATED']);
  expect(await staff.data(PayDocument, { invoice: 1, amount: '7.75' })).toEqual({
    createPayment: { payment: { invoice: { balance: '0.00' } } },
  });
});

test('checkout invoices the whole basket or none of it', async () => {
  const emma = { isbn: EMMA, quantity: 2 };
  expect(await shop.faults(CheckoutDocument, { items: [emma] })).toEqual(['UNAUTHENTICATED']);
  expect(await first.faults(CheckoutDocument, { items: [emma, { isbn: 'x', quantity: 1 }] })).toEqual([
    'NOT_FOUND items.1.isbn',
  ]);
  expect(await stockOf(EMMA)).toBe(5);
  expect(await first.data(CheckoutDocument, { items: [emma] })).toEqual({
    checkout: { total: '20.00', lines: { nodes: [{ quantity: 2, book: { title: 'Emma', stock: 3 } }] } },
  });
});

test('racing customers buy each copy once', async () => {
  const items = [{ isbn: TIME_MACHINE, quantity: 1 }];
  const faults = await Promise.all(range(8).map(() => second.faults(CheckoutDocument, { items })));
  expect(faults.flat()).toEqual(Array(5).fill('RULE_VIOLATED items.0.quantity'));
  expect(await stockOf(TIME_MACHINE)).toBe(0);
});

test('introspection gives the committed SDL, with a description on every generated field and argument', async () => {
  const options = { specifiedByUrl: true, directiveIsRepeatable: true, schemaDescription: true };
  const schema = buildClientSchema(await shop.data(getIntrospectionQuery(options)));
  expect(`${printSchema(schema)}\n`).toBe(shop.app.read('schema/schema.graphql'));
  const undescribed = Object.values(schema.getTypeMap())
    .filter((type) => 'getFields' in type && !isIntrospectionType(type))
    .flatMap((type) =>
      Object.values(type.getFields())
        .flatMap((field) => [field, ...(field.args ?? [])])
        .filter(({ description }) => !description)
        .map(({ name }) => `${type.name}.${name}`),
    );
  expect(undescribed).toEqual([]);
});
