import type { Result, Sql } from '../sql.js';

/** Notes some state as it is now, and gives the function that puts it back. That function may run several times. */
export type Checkpoint = () => () => void;

/** A false match, as in a stored value, costs two trivial statements and undoes nothing. */
const MAY_USE_SAVEPOINT = /\b(savepoint|rollback)\b/i;
const MAY_ROLL_BACK = /\brollback\b/i;

const SET_NUMBER = "select set_config('ownside.checkpoint', $1, true)";
const GET_NUMBER = "select current_setting('ownside.checkpoint')::int";

export function mayUseSavepoint(text: string): boolean {
  return MAY_USE_SAVEPOINT.test(text);
}

/**
 * Takes an operation's memory back along with a rollback to a savepoint. Before each savepoint the registered state is
 * noted, under a number that is kept in a setting of the transaction. A rollback restores that setting, so PostgreSQL
 * tells how far it went, however the savepoints are named, nested or released.
 */
export class Checkpoints {
  private readonly registered: Checkpoint[] = [];
  private readonly taken: (() => void)[][] = [];

  constructor(private readonly read: (sql: Sql) => Promise<Result>) {}

  register(checkpoint: Checkpoint): void {
    this.registered.push(checkpoint);
  }

  /** Sends the application's SQL through `send`, and restores the state of the savepoint that it rolls back to. */
  async around<T>(text: string, send: () => Promise<T>): Promise<T> {
    if (!mayUseSavepoint(text)) return send();
    const own = this.taken.push(this.registered.map((checkpoint) => checkpoint())) - 1;
    // Only a spoiled transaction refuses the number, and it makes no savepoint either.
    this.read({ text: SET_NUMBER, params: [String(own)], origin: 'control' }).catch(() => {});
    if (!MAY_ROLL_BACK.test(text)) return send();
    const [result, { rows }] = await Promise.all([
      send(),
      this.read({ text: GET_NUMBER, params: [], origin: 'control' }),
    ]);
    const reached = Number(rows[0]?.[0]);
    if (reached !== own) for (const restore of this.taken[reached] ?? []) restore();
    return result;
  }
}
