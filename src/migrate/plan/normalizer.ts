import pg from 'pg';
import { quote } from '../../model/quote.js';
import { remember } from '../../util/collections.js';
import { type ActualColumn, type TypeRow, typeOf, typeText } from '../schema/read-actual.js';

const CAST_STRING = /^('(?:[^']|'')*')::[\w ."]+(\[\])?$/;
const FULL_PRECISION = /^(time(?:stamp)?)\(6\)/;

/** Asks PostgreSQL whether two pieces of SQL mean the same. It only reads, and evaluates nothing. */
export class Normalizer {
  private readonly types = new Map<string, Promise<string | undefined>>();

  constructor(
    private readonly client: pg.Client,
    private readonly home: string | undefined,
  ) {}

  /** Undefined where PostgreSQL refuses the statement, as when it names something that a migration is yet to make. */
  private async query(text: string, values?: unknown[]): Promise<pg.QueryResult | undefined> {
    try {
      return await this.client.query(text, values);
    } catch (error) {
      if (error instanceof pg.DatabaseError && error.severity !== 'FATAL') return undefined;
      throw error;
    }
  }

  /** A type as the catalogue spells it, or undefined if the database does not have it. */
  type(written: string): Promise<string | undefined> {
    return remember(this.types, written, async () => {
      const found = (
        await this.query('select oid, typtype = \'d\' as "isDomain" from pg_type where oid = to_regtype($1)', [written])
      )?.rows[0];
      if (!found) return undefined;
      const sample = found.isDomain ? undefined : await this.query(`select null::${written} where false`);
      const modifier = sample?.fields[0]?.dataTypeModifier ?? -1;
      const row: TypeRow = (await this.query(`select ${typeOf('$1::oid', '$2')}`, [found.oid, modifier]))?.rows[0];
      return typeText(row, this.home);
    });
  }

  async sameType(a: string, b: string): Promise<boolean> {
    if (a === b) return true;
    const [first, second] = [(await this.type(a)) ?? a, (await this.type(b)) ?? b];
    return first.replace(FULL_PRECISION, '$1') === second.replace(FULL_PRECISION, '$1');
  }

  async sameCollation(a: string | undefined, b: string | undefined): Promise<boolean> {
    if (a === b || a === undefined || b === undefined) return a === b;
    return (
      (await this.query('select to_regcollation($1) = to_regcollation($2) as same', [a, b]))?.rows[0].same === true
    );
  }

  /** Compares two expressions over some columns, as values of a type. Undefined if either cannot be read yet. */
  async same(a: string, b: string, type: string, columns: readonly ActualColumn[] = []): Promise<boolean | undefined> {
    if (a.replace(CAST_STRING, '$1') === b.replace(CAST_STRING, '$1')) return true;
    const used = columns.filter(({ name }) => `${a} ${b}`.includes(name.replaceAll('"', '""')));
    const row = used.map((column) => `${quote(column.name)} ${column.type}`).join(', ');
    // The planner prints both after parsing them and inlining their constants.
    const from = row && ` from jsonb_to_record('{}') as t(${row})`;
    const plan = await this.query(`explain (verbose, format json) select (${a})::${type}, (${b})::${type}${from}`);
    const output: string[] | undefined = plan?.rows[0]['QUERY PLAN'][0].Plan.Output;
    return output && output[0] === output[1];
  }

  /** Whether each row would get a value of its own. */
  async isVolatile(expression: string): Promise<boolean> {
    const calls = [...expression.matchAll(/(\w+)"?\s*\(/g)].map(([, name]) => name?.toLowerCase());
    if (calls.length === 0) return false;
    const found = await this.query("select from pg_proc where proname = any($1) and provolatile = 'v'", [calls]);
    return Boolean(found?.rowCount);
  }

  async holds(condition: string): Promise<boolean> {
    return (await this.client.query(`select ${condition} as holds`)).rows[0].holds;
  }
}
