import assert from 'node:assert/strict';
import { after, beforeEach, test } from 'node:test';
import { startTestApp } from 'ownside/testing';

const app = await startTestApp();
beforeEach(app.reset);
after(app.close);

test("a new book is in its author's list", async () => {
  const result = await app.execute(`mutation {
    createBook(input: { title: "Sanditon", authors: { connect: [{ id: 1 }] } }) {
      query { author(id: 1) { bookCount } }
    }
  }`);
  assert.deepEqual(result, { data: { createBook: { query: { author: { bookCount: 3 } } } } });
});
