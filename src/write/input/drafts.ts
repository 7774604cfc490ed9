import { at, remember } from '../../model/collections.js';
import { familyOf, lookupHop, rootOf } from '../../model/entities.js';
import { badInput, comparePaths, type InputPath, OwnsideError, show, throwFaults } from '../../model/errors.js';
import { parseKey, tupleKey } from '../../model/ids.js';
import type { Entity, Filter, Hop, Relation, Tuple } from '../../model/model.js';
import { Policy } from '../../model/policy.js';
import { addProperties } from '../../read/shapes.js';
import type { StoredRow } from '../../read/stored-row.js';
import { emptyShape, type Shape } from '../../sql/projection.js';
import { type RowsBatch, selectRows } from '../../sql/select-rows.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { Draft } from './draft.js';

export type Input = Record<string, unknown>;

/** `change` locks the whole row, and `read` does not lock it. To `refer` to a row takes only the columns that identify it. */
export type Intent = 'change' | 'read' | 'refer';

/** One mutation field's identity map: a draft for each row that its input names, and the faults found on the way. */
export class Drafts {
  readonly unit: UnitOfWork;
  readonly all: Draft[] = [];
  private readonly existing = new Map<string, Draft>();
  private readonly faults: OwnsideError[] = [];
  private readonly batches = new Map<Entity, Map<unknown, Map<string, RowsBatch>>>();

  constructor(unit: UnitOfWork) {
    this.unit = unit;
  }

  create(entity: Entity, path: InputPath): Draft {
    const draft = new Draft(entity, path);
    this.all.push(draft);
    return draft;
  }

  /** The rows that a hop reaches from a tuple. The calls of one tick share a statement. */
  async load(
    hop: Hop,
    from: Tuple,
    intent: Intent,
    path: InputPath,
    options: { where?: Filter; hidden?: boolean } = {},
  ): Promise<Draft[]> {
    const { reader } = this.unit;
    const byColumns = remember(this.batches, hop.target, () => new Map<unknown, Map<string, RowsBatch>>());
    const byIntent = remember(byColumns, hop.via ? hop : hop.far, () => new Map<string, RowsBatch>());
    const policy = options.hidden ? Policy.trusted : reader.policy;
    const read = async (lock: boolean): Promise<StoredRow[]> => {
      const batch = remember(byIntent, `${intent} ${options.hidden} ${lock}`, () =>
        selectRows(policy, hop, shapeToRead(policy, hop.target, intent), { where: options.where, lock }),
      );
      return at(await reader.rows(batch, [from]), 0);
    };
    let rows = await read(intent === 'change');
    // PostgreSQL's policies leave out of a locking read the rows that may be seen, or deleted, but not updated.
    if (intent === 'change' && hop.target.rowSecurity) rows = await read(false);
    return rows.map((row) => this.adopt(row, policy, intent, path));
  }

  private adopt(row: StoredRow, policy: Policy, intent: Intent, path: InputPath): Draft {
    const { entity } = row;
    const draft = remember(this.existing, rootOf(entity).name + tupleKey(entity.key, row.tuple(entity.key)), () => {
      const first = new Draft(entity, path, row.byColumn());
      this.all.push(first);
      return first;
    });
    if (intent === 'refer' || draft.isLocked) return draft;
    const concealed = [...entity.properties.values()].filter(
      (it) => (it.kind === 'field' && it.hidden) || !row.shows(it, policy),
    );
    return Object.assign(draft, { stored: row.byColumn(), isLocked: intent === 'change', concealed, path });
  }

  /** The row that a `Key` input names. A malformed key or a missing row is a fault. */
  async find(entity: Entity, key: Input, intent: Intent, path: InputPath): Promise<Draft | undefined> {
    const lookup = this.attempt(() => this.parseKey(entity, key, path));
    if (!lookup) return undefined;
    const [draft] = await this.load(lookupHop(entity, lookup.columns), lookup.tuple, intent, path);
    if (draft && !draft.isDeleted) return draft;
    return this.notFound(`No ${entity.name} has ${describeKey(key)}.`, path.length > 0 ? path : ['id']);
  }

  parseKey(entity: Entity, key: Input, path: InputPath): ReturnType<typeof parseKey> {
    const lookup = parseKey(entity, key, path);
    for (const member of lookup.members) this.unit.policy.assertSearchable(member, [...path, member.name]);
    return lookup;
  }

  attach(child: Draft, relation: Relation, parent: Draft, path: InputPath): void {
    const earlier = child.attached.get(relation);
    if (earlier && earlier.parent !== parent) {
      const [first, second] = [earlier.path, path].sort(comparePaths) as [InputPath, InputPath];
      const places = `${first.join('.')} and ${second.join('.')}`;
      this.fault(
        badInput(`One ${child.entity.name} is given two different "${relation.name}" rows, at ${places}.`, second),
      );
    }
    child.attached.set(relation, { parent, path });
    if (!child.isStoredUnder(relation, parent)) for (const column of relation.near) child.given.set(column, path);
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
    // A bulk update meets the same fault once for each row.
    const distinct = new Map(this.faults.map((fault) => [`${fault.inputPath} ${fault.message}`, fault]));
    throwFaults([...distinct.values()].sort((a, b) => comparePaths(a.inputPath ?? [], b.inputPath ?? [])));
  }
}

export function describeKey(key: Input): string {
  const given = Object.entries(key).filter(([, value]) => value !== undefined && value !== null);
  return given.map(([name, value]) => `${name} ${show(value)}`).join(' and ');
}

function shapeToRead(policy: Policy, entity: Entity, intent: Intent): Shape {
  const shape = emptyShape(entity);
  for (const type of familyOf(entity)) {
    const columns = intent === 'refer' ? [...type.key, ...type.referrers.flatMap(({ far }) => far)] : type.columns;
    for (const column of columns) shape.columns.add(column);
    if (intent !== 'refer') addProperties(shape, policy, type);
  }
  return shape;
}
