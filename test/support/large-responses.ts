import { expect } from 'vitest';
import { range } from './app.js';

export const docs = (count, length) => `create table docs (id int primary key, flag bool, body text, data jsonb);
  insert into docs select n, false, repeat('x', ${length}) from generate_series(1, ${count}) n;
  update docs set data = to_jsonb(array[body]) where id = 1`;
export const aliases = (count, field) => range(count).map((n) => `a${n}: ${field}`);
export const TOO_LARGE = [
  { message: expect.stringContaining('limits.maxResponseBytes'), extensions: { code: 'LIMIT_EXCEEDED' } },
];
