import type pg from 'pg';

/** Runs one statement, and gives its rows as the driver parses them. */
export type Query = <Row extends object>(text: string, values?: unknown[]) => Promise<Row[]>;

export function queryOn(client: pg.Client): Query {
  return async (text, values) => (await client.query(text, values)).rows;
}

/** Reads in one snapshot, with values printed so that any database reads them back alike. */
export async function inSnapshot<T>(client: pg.Client, read: () => Promise<T>): Promise<T> {
  await client.query(`begin isolation level repeatable read read only; set local jit = off;
    set local datestyle = 'ISO'; set local intervalstyle = 'postgres'; set local extra_float_digits = 3`);
  try {
    return await read();
  } finally {
    await client.query('rollback');
  }
}
