import { lookupHop, relationsOf, rootOf } from '../../model/entities.js';
import { badInput, comparePaths, type InputPath, OwnsideError, show, throwFaults } from '../../model/errors.js';
import { tupleKey } from '../../model/keys/ids.js';
import { parseKey, wayTo } from '../../model/keys/lookups.js';
import { TupleSet } from '../../model/keys/tuple-set.js';
import type { Entity, Inverse, KeyHop, Relation, Tuple } from '../../model/model.js';
import type { StoredRow } from '../../read/stored-row.js';
import { parentSpelling } from '../../sql/select/parent-spelling.js';
import { at, remember } from '../../util/collections.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { RowDraft } from './draft.js';
import { setValue } from './draft-value.js';
import { type Intent, type Purpose, RowLoads, type Way } from './row-loads.js';

export type Input = Record<string, unknown>;

/** What the input does not name in lists that are too long to draft. It is written as a set, before the drafts are. */
export interface Remainder {
  relation: Relation;
  /** The list that `set` replaces. Without one, the parents are deleted, and the ORM's cascade takes their children. */
  list?: Inverse;
  parents: TupleSet;
  path: InputPath;
}

/** Drafts whose rows were not read have met something wrong or unusual, and have written nothing. */
export class MustRead extends Error {}

/** One mutation field's identity map: a draft for each row that its input names, and the faults found on the way. */
export class Drafts {
  readonly all: RowDraft[] = [];
  readonly remainders: Remainder[] = [];
  /** The ordered lists that `set` replaces, with their owning rows in the order given. */
  readonly setLists: { relation: Relation; rows: RowDraft[]; path: InputPath }[] = [];
  private readonly existing = new Map<string, RowDraft>();
  private readonly faults: OwnsideError[] = [];
  private readonly loads: RowLoads;

  constructor(
    readonly unit: UnitOfWork,
    /** A row that is named by its key is taken to be there, which the writing statement has to confirm. */
    readonly isUnread = false,
  ) {
    this.loads = new RowLoads(unit);
  }

  create(entity: Entity, path: InputPath): RowDraft {
    const draft = Object.assign(new RowDraft(entity, path), { isUnread: this.isUnread });
    this.all.push(draft);
    return draft;
  }

  private assume(entity: Entity, key: Tuple, path: InputPath): RowDraft {
    const stored = new Map(entity.key.map((column, index) => [column, key[index] ?? null]));
    return Object.assign(this.create(entity, path), { stored, permitted: 'update' });
  }

  /** The one row that a hop reaches from a tuple, if any. The calls of one tick share a statement. */
  async load(
    hop: KeyHop,
    from: Tuple,
    intent: Intent,
    path: InputPath,
    purpose: Purpose = {},
  ): Promise<RowDraft | undefined> {
    const way = { hop, intent };
    const [row] = at(await this.loads.load(way, [from], purpose), 0) ?? [];
    return row && this.adopt(row, way, path);
  }

  /** Undefined if there are too many to draft. */
  async loadList(way: Way, from: Tuple, path: InputPath): Promise<RowDraft[] | undefined> {
    const [rows] = await this.loads.load({ ...way, isList: true }, [from], {});
    return rows?.map((row) => this.adopt(row, way, path));
  }

  /** Rows that are locked already. */
  async loadListed(entity: Entity, keys: readonly Tuple[], purpose: Purpose, path: InputPath): Promise<RowDraft[]> {
    const way: Way = { hop: lookupHop(entity), intent: 'change', sight: 'listed' };
    const groups = await this.loads.load(way, keys, purpose);
    return groups.flatMap((rows = []) => rows.map((row) => this.adopt(row, way, path)));
  }

  private adopt(row: StoredRow, way: Way, path: InputPath): RowDraft {
    const { entity } = row;
    const cells = row.byColumn();
    const draft = remember(this.existing, rootOf(entity).name + tupleKey(entity.key, row.tuple(entity.key)), () => {
      const first = Object.assign(new RowDraft(entity, path, cells), { isUnseen: true });
      this.all.push(first);
      return first;
    });
    draft.isUnseen &&= way.sight === 'hidden';
    if (way.intent === 'refer') return draft;
    if (draft.stored !== cells) draft.stored = new Map([...(draft.stored ?? []), ...cells]);
    for (const relation of relationsOf(entity)) {
      const parent = row.tuple(parentSpelling(relation));
      if (parent.length > 0 && !parent.includes(null)) draft.parentKeys.set(relation, parent);
    }
    // A member whose columns a load left out counts as concealed, until another load shows it.
    const policy = this.loads.policyOf(way);
    if (way.sight !== 'hidden' || draft.isUnseen)
      draft.concealed = (draft.concealed ?? [...entity.properties.values()]).filter(
        (it) => (it.kind === 'field' && it.hidden) || !row.shows(it, policy),
      );
    return draft.isLocked ? draft : Object.assign(draft, { isLocked: way.intent === 'change', path });
  }

  /** Leaves to one statement what is left of a parent's list. */
  addRemainder(remainder: Omit<Remainder, 'parents'>, parent: RowDraft): void {
    const { relation, list } = remainder;
    let known = this.remainders.find((it) => it.relation === relation && it.list === list);
    if (!known) {
      known = { ...remainder, parents: new TupleSet(relation.far) };
      this.remainders.push(known);
    }
    known.parents.add(parent.storedTuple(relation.far));
  }

  /** The row that a `Key` input names. A malformed key or a missing row is a fault. */
  async find(
    entity: Entity,
    key: Input,
    intent: Intent,
    path: InputPath,
    purpose?: Purpose,
  ): Promise<RowDraft | undefined> {
    const lookup = this.attempt(() => this.parseKey(entity, key, path));
    if (!lookup) return undefined;
    const { hop, from } = wayTo(entity, lookup);
    if (this.isUnread && hop.far === entity.key) return this.assume(entity, from, path);
    const draft = await this.load(hop, from, intent, path, purpose);
    if (draft && !draft.isDeleted) return draft;
    return this.notFound(`No ${entity.name} has ${describeKey(key)}.`, path.length > 0 ? path : ['id']);
  }

  parseKey(entity: Entity, key: Input, path: InputPath): ReturnType<typeof parseKey> {
    const lookup = parseKey(entity, key, path, this.unit.policy.viewer);
    for (const member of lookup.members)
      this.unit.policy.assertSearchable(member, [...path, member.name], 'look up a row by');
    return lookup;
  }

  attach(child: RowDraft, relation: Relation, parent: RowDraft, path: InputPath): void {
    const earlier = child.attached.get(relation);
    if (earlier && earlier.parent !== parent) {
      const [first, second] = [earlier.path, path].sort(comparePaths) as [InputPath, InputPath];
      const places = `${first.join('.')} and ${second.join('.')}`;
      this.fault(
        badInput(`One ${child.entity.name} is given two different "${relation.name}" rows, at ${places}.`, second),
      );
    }
    child.attached.set(relation, { parent, path });
    if (child.isStoredUnder(relation, parent)) return;
    for (const column of relation.near) child.given.set(column, path);
    for (const { column, cells } of relation.when ?? []) {
      // Of several values that will do, the input may have chosen one.
      const chosen = cells.find((cell) => cell === child.values.get(column));
      setValue(this, child, column, chosen ?? cells[0] ?? null, path);
    }
  }

  notFound(message: string, inputPath: InputPath): undefined {
    return this.fault(new OwnsideError('NOT_FOUND', message, { inputPath }));
  }

  fault(fault: OwnsideError): undefined {
    this.faults.push(fault);
    return undefined;
  }

  hasFaultAt(path: InputPath): boolean {
    return this.faults.some((fault) => fault.inputPath?.join() === path.join());
  }

  /** Keeps a fault for later, so that the rest of the input is checked too. */
  attempt<T>(step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      if (error instanceof OwnsideError) return this.fault(error);
      throw error;
    }
  }

  throwFaults(): void {
    // A missing row may be a further fault, or the only one to report.
    if (this.isUnread && this.faults.length > 0) throw new MustRead();
    // A bulk update meets the same fault once for each row.
    const distinct = new Map(this.faults.map((fault) => [`${fault.inputPath} ${fault.message}`, fault]));
    throwFaults([...distinct.values()].sort((a, b) => comparePaths(a.inputPath ?? [], b.inputPath ?? [])));
  }
}

export function describeKey(key: Input): string {
  const given = Object.entries(key).filter(([, value]) => value !== undefined && value !== null);
  return given.map(([name, value]) => `${name} ${show(value)}`).join(' and ');
}
