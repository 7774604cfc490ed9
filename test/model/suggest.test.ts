import { expect, test } from 'vitest';
import { assertKnown } from '../../src/model/suggest.js';

test('a few known names are all offered, and of many only the nearest', () => {
  const actions = ['read', 'create', 'update', 'delete'];
  expect(() => assertKnown(['write'], actions, 'an action')).toThrow(/Choose from: read, create, update, delete\.$/);
  expect(() => assertKnown(['raed'], [...actions, 'restore'], 'an action')).toThrow(/Did you mean "read"\?$/);
});
