import { execSync } from 'node:child_process';
import { join } from 'node:path';
import { parse, print, visit } from 'graphql';
import { chromium } from 'playwright-core';
import { createServer } from 'vite';
import { expect, test, vi } from 'vitest';
import { freePort } from '../../src/database/embedded/free-port.js';
import { afterFile } from '../support/app.js';
import { JWT_SECRET, serveBookshop } from '../support/bookshop.js';
import { ROOT } from '../support/command.js';

const shop = await serveBookshop();
const staff = await shop.signedIn('staff');
vi.stubEnv('JWT_SECRET', JWT_SECRET);
vi.stubEnv('PORT', new URL(shop.url).port);
const vite = await createServer({
  root: join(ROOT, 'examples/bookshop'),
  logLevel: 'silent',
  server: { port: await freePort() },
});
await vite.listen();
afterFile(() => vite.close());
const browser = await chromium.launch({ executablePath: execSync('command -v chromium', { encoding: 'utf8' }).trim() });
afterFile(() => browser.close());

const eventually = (read) => expect.poll(read, { timeout: 15_000 });
const moveOnServer = (book, id) =>
  staff.data(`mutation { updateBook(id: ${book}, input: { publisher: { connect: { id: ${id} } } }) { __typename } }`);

const HARBOUR = ['5', 'Emma', 'On the Origin of Species', 'Persuasion'];
const LANTERN = ['2', 'Frankenstein', 'The Time Machine'];

async function open(search) {
  const page = await browser.newPage({ viewport: { width: 1120, height: 660 } });
  await page.goto(vite.resolvedUrls.local[0] + search);
  const shelf = (name) => page.getByRole('region', { name });
  const shows = (name) => shelf(name).locator('output, h3').allTextContents();
  const both = () => Promise.all(['Harbour Press', 'Lantern Books'].map(shows));
  await eventually(both).toEqual([HARBOUR, LANTERN]);
  await eventually(() => shows('Meadow Editions')).toEqual(['1', 'Household Tales']);
  const requests = [];
  page.on('request', (request) => requests.push(request.postDataJSON()?.operationName));
  const move = (title, label) => page.getByLabel(`Move ${title}`).selectOption({ label });
  return { page, shelf, both, move, requests };
}

const AFTER_MOVE = [
  ['4', 'On the Origin of Species', 'Persuasion', 'Pride and Prejudice'],
  ['3', 'Emma', 'Frankenstein', 'The Time Machine'],
];

test('with live updates off, one mutation puts both lists right, on any page', async () => {
  const { shelf, both, move, requests } = await open('?live=off');
  await move('Emma', 'Lantern Books');
  await eventually(both).toEqual(AFTER_MOVE);
  expect(requests).toEqual(['MoveBook']);

  await shelf('Harbour Press').getByText('Next').click();
  await eventually(both).toEqual([['4', 'The War of the Worlds'], AFTER_MOVE[1]]);
  await move('Emma', 'Harbour Press');
  await eventually(both).toEqual([['5', 'The War of the Worlds'], LANTERN]);
  await shelf('Harbour Press').getByText('Previous').click();
  await eventually(both).toEqual([HARBOUR, LANTERN]);
});

test('without `affected`, the same move leaves both lists stale', async () => {
  const { page, both, move } = await open('?live=off');
  await page.route('**/graphql', (route) => {
    const body = route.request().postDataJSON();
    const withoutAffected = visit(parse(body.query), {
      Field: (field) =>
        field.name.value === 'affected'
          ? {
              ...field,
              name: { ...field.name, value: 'book' },
              selectionSet: parse('{ id __typename }').definitions[0].selectionSet,
            }
          : undefined,
      FragmentDefinition: () => null,
      VariableDefinition: ({ variable }) => (variable.name.value.startsWith('after') ? null : undefined),
    });
    return route.continue({ postData: { ...body, query: print(withoutAffected) } });
  });
  const answered = page.waitForResponse('**/graphql');
  await move('Emma', 'Lantern Books');
  expect(await (await answered).json()).toMatchObject({ data: { updateBook: { book: { id: '2' } } } });
  await expect(vi.waitFor(async () => expect(await both()).toEqual(AFTER_MOVE), 1500)).rejects.toThrow();
  expect(await both()).toEqual([HARBOUR, LANTERN]);
  await moveOnServer(2, 1);
});

test("another client's commit reaches the page with no request", async () => {
  const { both, requests } = await open('');
  await moveOnServer(2, 2);
  await eventually(both).toEqual(AFTER_MOVE);
  await moveOnServer(2, 1);
  await eventually(both).toEqual([HARBOUR, LANTERN]);
  expect(requests).toEqual([]);
});

test('every input error stands beside its field', async () => {
  const { page, both } = await open('?live=off');
  const add = async (values) => {
    for (const [name, value] of Object.entries(values)) await page.locator(`input[name=${name}]`).fill(value);
    await page.getByRole('button', { name: 'Add' }).click();
  };
  const alerts = () =>
    Promise.all(
      ['title', 'isbn', 'price'].map(async (name) =>
        (await page.locator(`input[name=${name}] + [role=alert]`).allTextContents()).join(),
      ),
    );
  await add({ title: 'x'.repeat(81), isbn: '979-0-000-00009-7', price: '8.995' });
  await eventually(alerts).toEqual(
    ['80 characters', '13 characters', '2 decimal places'].map((it) => expect.stringContaining(it)),
  );
  await add({ title: 'Lady Susan' });
  await eventually(async () => (await alerts())[0]).toBe('');
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT, fullPage: true });
  await add({ isbn: '9790000000028', price: 'cheap' });
  await eventually(alerts).toEqual(['', '', expect.stringContaining('cheap')]);
  await add({ price: '8.99' });
  await eventually(alerts).toEqual(['', 'Another Book has the same "isbn".', '']);
  await add({ isbn: '9790000000097' });
  await eventually(both).toEqual([['6', 'Emma', 'Lady Susan', 'On the Origin of Species'], LANTERN]);
});

test('GraphiQL loads and runs an example with no outside request', async () => {
  const context = await browser.newContext();
  const outside = [];
  await context.route(
    (url) => url.protocol.startsWith('http') && url.host !== new URL(shop.url).host,
    (route) => outside.push(route.request().url()) && route.abort(),
  );
  const page = await context.newPage();
  await page.goto(shop.url);
  await page.getByText('AuthorsAndTheirBooks').first().waitFor();
  await page.locator('.graphiql-execute-button').click();
  await page.getByRole('menuitem', { name: 'AuthorsAndTheirBooks' }).click();
  await eventually(() => page.locator('.graphiql-response').innerText()).toMatch(/Jane\sAusten/);
  expect(outside).toEqual([]);
});
