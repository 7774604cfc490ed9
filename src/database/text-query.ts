import pg from 'pg';
import type { Cell } from '../model/model.js';

/** The members of pg's Query that are not public. */
interface Internals {
  text: string;
  name: string | undefined;
  values: unknown[] | undefined;
  _result: { rows: Cell[][] };
  prepare(wire: pg.Connection): void;
}

const Query = pg.Query as unknown as new (text: string) => pg.Query & Internals;

const ignore = (): void => {};

/** A query whose rows are arrays of PostgreSQL's text. Nothing is parsed, so its columns need not be described. */
export class TextQuery extends Query {
  constructor({ text, name, values }: pg.QueryConfig) {
    super(text);
    this.name = name;
    this.values = values;
  }

  override prepare(wire: pg.Connection): void {
    const { describe } = wire;
    wire.describe = ignore;
    try {
      super.prepare(wire);
    } finally {
      wire.describe = describe;
    }
  }

  handleDataRow({ fields }: { fields: Cell[] }): void {
    this._result.rows.push(fields);
  }
}
