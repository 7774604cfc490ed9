import DataLoader from 'dataloader';
import { Policy } from '../../model/access/policy.js';
import { familyOf, isDerived, relationsOf, rootOf } from '../../model/entities.js';
import type { Column, Entity, KeyHop, Tuple } from '../../model/model.js';
import { addMember } from '../../read/shapes.js';
import { StoredRow } from '../../read/stored-row.js';
import { sharedBatch } from '../../sql/cache/templates.js';
import { batchSql } from '../../sql/select/batch.js';
import { parentSpelling } from '../../sql/select/parent-spelling.js';
import { emptyShape, type Shape } from '../../sql/select/projection.js';
import { type RowsBatch, selectRows } from '../../sql/select/select-rows.js';
import { at, remember } from '../../util/collections.js';
import { isJudged, mayLock } from '../store/failures/interceptions.js';
import { structureFor } from '../store/stored-columns.js';
import type { UnitOfWork } from '../unit-of-work.js';

/** `change` locks a row, and `read` does not. To `refer` to a row takes only the columns that identify it. */
export type Intent = 'change' | 'read' | 'refer';

/** What is to be done to a row, which decides the columns to read. With neither, it is moved, or deleted as an orphan. */
export interface Purpose {
  input?: Record<string, unknown>;
  write?: 'update' | 'delete';
}

/** How rows are loaded. Loads of one tick that go the same way share a statement. */
export interface Way {
  hop: KeyHop;
  intent: Intent;
  /** `hidden`: as the application sees them. `listed`: the rows were found earlier, and need not be visible now. */
  sight?: 'hidden' | 'listed';
  withDeleted?: boolean;
  /** The hop may reach any number of rows. */
  isList?: boolean;
}

/** More rows of lists than this are left in the database, and written as a set. */
const MAX_LISTED_DRAFTS = 10_000;

type Found = StoredRow[] | undefined;

/** Reads the rows that an input names, with only the columns that writing them needs. */
export class RowLoads {
  private readonly loaders: [Way, DataLoader<readonly Tuple[], Found[]>][] = [];
  /** By each entity's root. */
  private readonly wanted = new Map<Entity, Set<Column>>();
  /** Of the last load of each entity. */
  private readonly purposes = new Map<Entity, Purpose>();
  private listed = 0;

  constructor(private readonly unit: UnitOfWork) {}

  /** For each tuple, the rows that the hop reaches; undefined for a list that is too long. */
  load(way: Way, tuples: readonly Tuple[], purpose: Purpose): Promise<Found[]> {
    if (way.intent !== 'refer') this.want(way.hop.target, purpose);
    if (way.intent === 'change') this.purposes.set(way.hop.target, purpose);
    let loader = this.loaders.find(([known]) => isSameWay(known, way))?.[1];
    if (!loader) {
      loader = new DataLoader((requests) => this.run(way, requests), { cache: false });
      this.loaders.push([way, loader]);
    }
    return loader.load(tuples);
  }

  policyOf({ sight }: Way): Policy {
    return sight === 'hidden' ? Policy.trusted : this.unit.policy;
  }

  private want(entity: Entity, { input, write = input && 'update' }: Purpose): void {
    const { retryStrategy } = this.unit;
    const wanted = remember(this.wanted, rootOf(entity), () => new Set<Column>());
    for (const type of familyOf(entity)) {
      const writes =
        write && !relationsOf(type).some((it) => it.deleteOrphans) ? [write] : (['update', 'delete'] as const);
      const isSeen = writes.some((it) => this.unit.usesInstance(type, it) || (it === 'update' && type.validate));
      const given = Object.keys(input ?? {}).flatMap((name) => {
        const member = type.members.get(name);
        // A hidden value counts as changed whatever it is, and a number may be added to.
        if (!member || isDerived(member) || ('hidden' in member && member.hidden)) return [];
        return member.columns.filter(
          ({ type }) => !retryStrategy.isSparing || /^(Int|BigInt|Decimal|Float)$/.test(type.scalar),
        );
      });
      for (const column of isSeen ? type.columns : [...given, ...(retryStrategy.ordered.get(type.table) ?? [])])
        wanted.add(column);
    }
  }

  private shapeOf(way: Way): Shape {
    const { target } = way.hop;
    const shape = emptyShape(target);
    const wanted = this.wanted.get(rootOf(target));
    for (const type of familyOf(target)) {
      if (way.intent === 'refer') {
        for (const column of [...type.key, ...type.referrers.flatMap(({ far }) => far)]) shape.columns.add(column);
        continue;
      }
      const columns = [...structureFor(this.unit, type), ...type.columns.filter((column) => wanted?.has(column))];
      const isImaged = way.intent === 'change' && isJudged(this.unit, type, 'update', type.columns);
      const imaged = isImaged ? this.unit.access.reachedAmong(type, type.columns) : [];
      for (const column of [...columns, ...imaged, ...relationsOf(type).flatMap(parentSpelling)])
        shape.columns.add(column);
      for (const member of [...type.properties.values(), ...relationsOf(type)])
        if (member.access && member.columns.some((it) => columns.includes(it)))
          addMember(shape, this.policyOf(way), type, member);
    }
    return shape;
  }

  private async run(way: Way, requests: readonly (readonly Tuple[])[]): Promise<Found[][]> {
    const distinct = new Map(
      requests.flat().flatMap((tuple) => (tuple.includes(null) ? [] : [[tuple.join('\0'), tuple]])),
    );
    const tuples = [...distinct.values()];
    const lock = way.intent === 'change' && way.sight !== 'listed' && (await mayLock(this.unit, way.hop.target.table));
    const groups = await this.read(way, tuples, lock);
    const byTuple = new Map([...distinct.keys()].map((name, index) => [name, groups?.[index]]));
    return requests.map((request) =>
      request.map((tuple) => (tuple.includes(null) ? [] : byTuple.get(tuple.join('\0')))),
    );
  }

  private async read(way: Way, tuples: readonly Tuple[], lock: boolean): Promise<StoredRow[][] | undefined> {
    const { hop, isList } = way;
    const groups = await this.select(way, tuples, lock);
    const isConditional = way.sight
      ? hop.target.rowSecurity
      : !this.unit.policy.seesAll(hop.target) || hop.relation?.access;
    if (groups && lock && isConditional) {
      // PostgreSQL tests a row that it had to wait for against the parents that the row had before. It keeps the lock
      // either way, so a second look is certain. Its policies leave out of a locking read what may be seen but not updated.
      const doubtful = [...groups.keys()].filter((index) => isList || groups[index]?.length === 0);
      const sought = doubtful.map((index) => at(tuples, index));
      const again = await this.select(way, sought, !hop.target.rowSecurity);
      if (!again) return undefined;
      for (const [place, index] of doubtful.entries()) groups[index] = at(again, place);
    }
    if (isList) this.listed += groups?.flat().length ?? 0;
    return groups;
  }

  private batchOf(way: Way, lock: boolean): RowsBatch {
    const { hop, withDeleted } = way;
    const shape = this.shapeOf(way);
    const unfiltered = way.sight === 'listed';
    const route = 'kind' in hop ? [hop] : [hop.near, hop.far, hop.relation, hop.via, hop.where];
    const read = [...shape.columns, ...[...shape.guards].flat()];
    const parts = ['load', lock, unfiltered, withDeleted, ...route, 'of', ...read];
    return sharedBatch(this.policyOf(way), hop.target, parts, (policy) =>
      selectRows(policy, hop, shape, { lock, unfiltered, withDeleted }),
    );
  }

  /** A row that is locked by its key is about to be judged, which can be done as soon as the lock is held. */
  private async foreseeCheck({ hop, sight }: Way, [key, another]: readonly Tuple[]): Promise<void> {
    const { target: entity } = hop;
    const { input, write = input && 'update' } = this.purposes.get(entity) ?? {};
    this.purposes.delete(entity);
    if (!write || !key || another || sight || hop.far !== entity.key || entity.subtypes.length > 0) return;
    const { access } = this.unit;
    const isGiven = (column: Column): boolean =>
      Object.keys(input ?? {}).some((name) => columnsOf(entity, name).includes(column));
    access.foresee({ entity, actions: [write], members: access.guardedMembers(entity, isGiven) }, key);
  }

  private async select(way: Way, tuples: readonly Tuple[], lock: boolean): Promise<StoredRow[][] | undefined> {
    if (tuples.length === 0) return [];
    const batch = this.batchOf(way, lock);
    const cap = way.isList ? MAX_LISTED_DRAFTS + 1 : undefined;
    const reading = this.unit.session.readToWrite(batchSql(batch, tuples, cap), lock);
    const [{ rows }] = await Promise.all([reading, lock && this.foreseeCheck(way, tuples)]);
    if (way.isList && (rows.length > MAX_LISTED_DRAFTS || this.listed > MAX_LISTED_DRAFTS)) return undefined;
    const groups = tuples.map((): StoredRow[] => []);
    for (const cells of rows) at(groups, Number(cells[0]) - 1).push(new StoredRow(batch.layout, cells));
    return groups;
  }
}

function columnsOf({ members }: Entity, name: string): readonly Column[] {
  const member = members.get(name);
  return member && !isDerived(member) ? member.columns : [];
}

function isSameWay(a: Way, b: Way): boolean {
  const isSameHop = (['target', 'far', 'relation', 'via'] as const).every((part) => a.hop[part] === b.hop[part]);
  return isSameHop && (['intent', 'sight', 'withDeleted', 'isList'] as const).every((part) => a[part] === b[part]);
}
