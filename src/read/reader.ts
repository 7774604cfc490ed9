import DataLoader from 'dataloader';
import type { Session } from '../database/session/session.js';
import { Policy } from '../model/access/policy.js';
import { atLeastDefault, type Limits, limitExceeded } from '../model/limits.js';
import type { Cell, Tuple } from '../model/model.js';
import { type Batch, batchSql } from '../sql/select/batch.js';
import type { RowsBatch } from '../sql/select/select-rows.js';
import { at, remember } from '../util/collections.js';
import { type NewRow, Prefetch } from './prefetch.js';
import { StoredRow } from './stored-row.js';

/** For each parent, the rows that a batch gave it. */
export type Groups = (readonly Tuple[])[];

const NO_ROWS: readonly Tuple[] = [];
/** How many fields a response may have for each object that it may have. */
const FIELDS_PER_OBJECT = 20;

/** Hears what a live query's run reads. */
export interface RunWatcher {
  isPersonal: boolean;
  onBatch(batch: Batch, parents: readonly Tuple[]): void;
}

/** One operation's DataLoaders. They batch and never cache, so no answer can be older than a write. */
export class Reader {
  readonly prefetch: Prefetch;
  watcher: RunWatcher | undefined;
  fieldCount = 0;
  // A key is a list of parents, so that a whole level of a response costs one promise.
  private readonly loaders = new Map<Batch, DataLoader<readonly Tuple[], Groups>>();
  private readonly memos = new Map<unknown, unknown>();
  private objects = 0;
  private fetched = 0;
  private characters = 0;

  constructor(
    readonly session: Session,
    /** `ctx.actAs` replaces the policy. */
    public policy: Policy,
    readonly limits: Limits,
  ) {
    this.prefetch = new Prefetch(session);
  }

  /** Runs a batch for these parents, in one statement with all others that ask in this tick. */
  load(batch: Batch, parents: readonly Tuple[]): Promise<Groups> {
    const create = (): DataLoader<readonly Tuple[], Groups> =>
      new DataLoader((requests) => this.run(batch, requests), { cache: false });
    const read = (): Promise<Groups> => remember(this.loaders, batch, create).load(parents);
    const sent = parents.length === 1 && this.prefetch.take(batch, at(parents, 0), async () => at(await read(), 0));
    return sent ? sent.then((rows) => [rows]) : read();
  }

  async rows(batch: RowsBatch, parents: readonly Tuple[]): Promise<StoredRow[][]> {
    const groups = await this.load(batch, parents);
    return groups.map((group) => group.map((cells) => new StoredRow(batch.layout, cells)));
  }

  /** Sends now what `load` will probably be asked for next. */
  foresee(batch: Batch, parent: Tuple | NewRow): void {
    this.prefetch.send(batch, parent, this.policy === Policy.trusted);
  }

  /** Builds a batch once for all the callers that are to share its statement. */
  memo<T>(key: unknown, make: () => T): T {
    return remember(this.memos, key, make) as T;
  }

  clear(): void {
    this.loaders.clear();
    this.memos.clear();
  }

  /** Called before objects are added to the response. */
  countObjects(count: number): void {
    this.objects += count;
    if (this.objects > this.limits.maxObjects) this.refuse();
  }

  /** Called before fields are resolved. Work that costs more than a plain field counts as several. */
  countFields(count: number): void {
    this.fieldCount += count;
    if (this.fieldCount > FIELDS_PER_OBJECT * atLeastDefault(this.limits, 'maxObjects'))
      this.refuse('The response has too many fields');
  }

  /** Called before a cell is made into a value, which each alias does anew. The runner measures the whole response. */
  countCell(cell: Cell): void {
    this.characters += cell?.length ?? 0;
    if (this.characters > this.limits.maxResponseBytes) this.refuse('The response is too large', 'maxResponseBytes');
  }

  private refuse(what = 'The response has too many objects', setting: keyof Limits = 'maxObjects'): never {
    const error = this.session.fatal ?? limitExceeded(what, this.limits, setting);
    this.session.abort(error);
    throw error;
  }

  private async run(batch: Batch, requests: readonly (readonly Tuple[])[]): Promise<Groups[]> {
    const distinct: Tuple[] = [];
    const numbers = new Map<string, number>();
    const numberOf = (parent: Tuple): number => {
      if (parent.includes(null)) return -1;
      // No cell holds a NUL.
      const key = parent.length === 1 ? (parent[0] as string) : parent.join('\0');
      let number = numbers.get(key);
      if (number === undefined) {
        number = distinct.push(parent) - 1;
        numbers.set(key, number);
      }
      return number;
    };
    const numbered = requests.map((parents) => parents.map(numberOf));
    const groups = distinct.map((): Tuple[] => []);
    if (distinct.length > 0) this.watcher?.onBatch(batch, distinct);
    if (distinct.length > 0)
      for (const row of await this.fetch(batch, distinct)) at(groups, Number(row[0]) - 1).push(row);
    return numbered.map((request) => request.map((number) => groups[number] ?? NO_ROWS));
  }

  private async fetch(batch: Batch, parents: readonly Tuple[]): Promise<Tuple[]> {
    const { session } = this;
    if (!batch.isForResponse) {
      const send = batch.parentOrder ? session.read : session.readWithoutLocks;
      return (await send.call(session, batchSql(batch, parents), this.policy === Policy.trusted)).rows;
    }
    // A page reads one row past its end, so more rows than this cannot fit in the response.
    const most = 2 * this.limits.maxObjects;
    const { rows } = await session.readForResponse(
      batchSql(batch, parents, batch.casts.length > 0 ? most + 1 : undefined),
    );
    this.fetched += rows.length;
    if (this.fetched > most) this.refuse();
    return rows;
  }
}
