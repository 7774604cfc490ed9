import DataLoader from 'dataloader';
import { reverseHop } from '../../model/entities.js';
import type { Cell, Tuple } from '../../model/model.js';
import { comparable } from '../../sql/alias.js';
import { batchSql, beginBatch, finishBatch } from '../../sql/select/batch.js';
import { selectFrom } from '../../sql/statement.js';
import { at, remember } from '../../util/collections.js';
import type { UnitOfWork } from '../../write/unit-of-work.js';
import type { OrderedRelation } from './position-option.js';

/** `from` and `upTo` take a position, and include it. `last` counts a NULL, which `highest` does not. */
export type Probe = 'first' | 'last' | 'highest' | 'from' | 'upTo';

/** Reads stored positions. Only rows that the viewer can see count, so a new position tells its writer nothing of the others. */
export class Neighbours {
  private readonly loaders = new Map<Probe, DataLoader<Tuple, Cell[], string>>();

  constructor(
    private readonly unit: UnitOfWork,
    private readonly relation: OrderedRelation,
  ) {}

  /** The nearest two positions in a parent's list, nearest first. The calls of one tick share a statement. */
  load(probe: Probe, parent: Tuple, position = ''): Promise<Cell[]> {
    const make = (): DataLoader<Tuple, Cell[], string> =>
      new DataLoader((tuples) => this.read(probe, tuples), { cacheKeyFn: (tuple) => tuple.join('\0') });
    return remember(this.loaders, probe, make).load([...parent, position]);
  }

  private async read(probe: Probe, tuples: readonly Tuple[]): Promise<Cell[][]> {
    const hop = reverseHop(this.relation);
    const { column } = this.relation.position;
    const { scope, rows } = beginBatch(this.unit.policy, hop);
    const [position, bound] = [comparable(rows.alias, column), `k.c${hop.near.length}`];
    const [conditions, direction] = {
      first: [[], 'asc'] as const,
      last: [[], 'desc'] as const,
      highest: [[`${position} is not null`], 'desc'] as const,
      from: [[`${position} >= ${bound}`], 'asc'] as const,
      upTo: [[`${position} <= ${bound}`], 'desc'] as const,
    }[probe];
    const select = `${selectFrom(position, rows, conditions)} order by ${position} ${direction} limit 2`;
    const batch = finishBatch(scope, { near: [...hop.near, column] }, select);
    const found = await this.unit.session.readToWrite(batchSql(batch, tuples), false);
    const groups = tuples.map((): Cell[] => []);
    for (const [number, cell = null] of found.rows) at(groups, Number(number) - 1).push(cell);
    return groups;
  }
}
