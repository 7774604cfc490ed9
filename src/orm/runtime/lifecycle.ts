import {
  ChangeSet,
  ChangeSetType,
  type EntityMetadata,
  type EntityProperty,
  EventType,
  type MikroORM,
} from '@mikro-orm/core';
import { type EntityManager, FullTextType } from '@mikro-orm/postgresql';
import { relationsOf } from '../../model/entities.js';
import type { Cell, Column, Entity } from '../../model/model.js';
import { isRecord, remember } from '../../util/collections.js';
import { initialisedProperties } from '../to-model/constructors.js';
import { driverToText, textToDriver } from './driver-values.js';

export type Write = 'create' | 'update' | 'delete';

/** To the ORM and to PostgreSQL, a soft delete is an update. */
export function storedAs({ softDelete }: Entity, write: Write): Write {
  return write === 'delete' && softDelete ? 'update' : write;
}

type Instance = Record<string, unknown>;
type Cells = ReadonlyMap<Column, Cell>;

const EVENTS = {
  create: { type: ChangeSetType.CREATE, before: EventType.beforeCreate, after: EventType.afterCreate },
  update: { type: ChangeSetType.UPDATE, before: EventType.beforeUpdate, after: EventType.afterUpdate },
  delete: { type: ChangeSetType.DELETE, before: EventType.beforeDelete, after: EventType.afterDelete },
} as const;

/** The events around every kind of write. */
export const HOOKS = Object.values(EVENTS).flatMap(({ before, after }) => [before, after]);

/** Runs the ORM's lifecycle (constructors, onCreate, onUpdate, hooks and subscribers) around a generated write. */
export class Lifecycle {
  private readonly constructs = new Map<Entity, boolean>();

  constructor(
    private readonly orm: MikroORM,
    private readonly metadata: ReadonlyMap<Entity, EntityMetadata>,
  ) {}

  private metaOf(entity: Entity): EntityMetadata {
    return this.metadata.get(entity) as EntityMetadata;
  }

  private hasListeners(entity: Entity, write: Write): boolean {
    const { before, after } = EVENTS[write];
    return [before, after].some((event) => this.orm.em.getEventManager().hasListeners(event, this.metaOf(entity)));
  }

  /** Whether a write needs an instance of the entity at all. */
  appliesTo(entity: Entity, write: Write): boolean {
    const meta = this.metaOf(entity);
    if (entity.internal) return false;
    if (this.hasListeners(entity, write)) return true;
    if (write !== 'create') return write === 'update' && meta.props.some((prop) => prop.onUpdate);
    return remember(this.constructs, entity, () => {
      if (meta.class.length > 0 || meta.hooks.onInit?.length || meta.props.some((prop) => prop.onCreate)) return true;
      return [...initialisedProperties(meta)].some((name) => entity.properties.has(name));
    });
  }

  /** The `updatedAt` values for a bulk update, or undefined if a hook or an `onUpdate` needs to see each row. */
  bulkStamps(entity: Entity): Cells | undefined {
    if (this.hasListeners(entity, 'update')) return undefined;
    const stamps = new Map<Column, Cell>();
    for (const { onUpdate, fieldNames, embedded } of this.metaOf(entity).props) {
      if (!onUpdate) continue;
      const column = entity.columns.find(({ name }) => name === fieldNames[0]);
      const value = onUpdate.length === 0 && !embedded ? (onUpdate as () => unknown)() : undefined;
      if (!column || column.type.stored || !(value instanceof Date)) return undefined;
      stamps.set(column, driverToText(column.type, value));
    }
    return stamps;
  }

  /**
   * Runs what comes before the write, and puts into `values` what that changed. The rest of `values` never passes
   * through the instance, where a Date would lose its microseconds. Gives what to run after the write.
   */
  async before(
    em: EntityManager,
    entity: Entity,
    write: Write,
    stored: Cells | undefined,
    values: Map<Column, Cell>,
  ): Promise<(written: Cells | undefined) => Promise<void>> {
    const meta = this.metaOf(entity);
    const snapshot = (of = instance): Instance => em.getComparator().prepareEntity(of) as Instance;
    const hydrate = (cells: Cells, into = instance): void =>
      em.getHydrator().hydrate(into, meta, entityData(em, meta, cells), em.getEntityFactory(), 'full', false, true);
    const creation = { persist: false, partial: true, convertCustomTypes: true };
    const data = entityData(em, meta, stored ?? values);
    const instance = (
      stored
        ? em.getEntityFactory().create(meta.class, data, { ...creation, merge: true, refresh: true })
        : em.create(meta.class, data as never, creation)
    ) as Instance;
    const original = stored && snapshot();
    if (stored) hydrate(new Map([...stored, ...values]));

    const given = cellsOf(entity, meta, snapshot());
    if (!stored && meta.constructorParams?.length) {
      // The values as they would be without the constructor, so that what it did to them counts as a change.
      const plain = new Map(
        [...values].filter(([column]) => !relationsOf(entity).some(({ near }) => near.includes(column))),
      );
      const bare = Object.create(meta.prototype) as Instance;
      hydrate(plain, bare);
      for (const [column, cell] of cellsOf(entity, meta, snapshot(bare)))
        if (plain.has(column)) given.set(column, cell);
    }
    if (write !== 'delete') runInitialisers(em, instance, meta.hydrateProps, write);
    const payload = original ? em.getComparator().diffEntities(meta.class as never, original, snapshot()) : snapshot();
    const changeSet = Object.assign(new ChangeSet(instance, EVENTS[write].type, payload, meta), {
      originalEntity: original,
    });
    const dispatch = async (event: EventType): Promise<unknown> =>
      em.getEventManager().dispatchEvent(event, { entity: instance, em, meta, changeSet });
    // As in a flush, the payload takes up what the hooks do to the entity, and is what gets written.
    const followInstance = async (work: () => unknown): Promise<Instance> => {
      const earlier = snapshot();
      await work();
      return em.getComparator().diffEntities(meta.class as never, earlier, snapshot());
    };
    const proposed = cellsOf(entity, meta, { ...payload });
    const assigned = await followInstance(() => dispatch(EVENTS[write].before));
    Object.assign(changeSet.payload, assigned);
    const edited = [...cellsOf(entity, meta, changeSet.payload)].filter(
      ([column, cell]) => cell !== proposed.get(column),
    );

    for (const [column, cell] of new Map([...cellsOf(entity, meta, snapshot()), ...edited])) {
      const isInitial = write === 'create' && !values.has(column) && cell !== null;
      const isChanged = cell !== (given.get(column) ?? null);
      if (!column.readOnly && (isInitial || isChanged)) values.set(column, cell);
    }
    return async (written) => {
      if (written) Object.assign(changeSet.payload, await followInstance(() => hydrate(written)));
      // Managed and clean, so that a hook may refer to it without the ORM writing it again. A virtual entity cannot be.
      if (!meta.virtual) {
        if (written) em.getUnitOfWork().register(instance, snapshot(), { refresh: true });
        else em.getUnitOfWork().unsetIdentity(instance);
      }
      changeSet.persisted = true;
      await dispatch(EVENTS[write].after);
    };
  }
}

function entityData(em: EntityManager, meta: EntityMetadata, cells: Cells): Instance {
  const row = Object.fromEntries([...cells].map(([column, cell]) => [column.name, textToDriver(column.type, cell)]));
  return em.getDriver().mapResult(row, meta) ?? {};
}

/** The cells of the ORM's snapshot of an instance. */
export function cellsOf(entity: Entity, meta: EntityMetadata, snapshot: Instance): Map<Column, Cell> {
  const cells = new Map<Column, Cell>();
  for (const prop of meta.props) {
    const value = snapshot[prop.name];
    if (value === undefined || (prop.kind === 'embedded' && !prop.object) || (prop.embedded && prop.object)) continue;
    // A full-text property's snapshot is a call of to_tsvector, not a value.
    if (prop.customType instanceof FullTextType) continue;
    const parts = prop.fieldNames?.length > 1 ? flatten(value) : [value];
    for (const [index, name] of (prop.fieldNames ?? []).entries()) {
      const column = entity.columns.find((it) => it.name === name);
      if (column) cells.set(column, driverToText(column.type, parts[index]));
    }
  }
  return cells;
}

/** A composite key, which the ORM gives as nested arrays or objects. */
function flatten(value: unknown): unknown[] {
  const isNested =
    Array.isArray(value) || (isRecord(value) && !(value instanceof Date) && !(value instanceof Uint8Array));
  return isNested ? Object.values(value).flatMap(flatten) : [value];
}

function runInitialisers(em: EntityManager, holder: Instance, props: readonly EntityProperty[], write: Write): void {
  for (const prop of props) {
    if (write === 'create' && prop.onCreate) holder[prop.name] ??= prop.onCreate(holder, em);
    if (write === 'update' && prop.onUpdate) holder[prop.name] = prop.onUpdate(holder, em);
    const embedded = holder[prop.name];
    if (prop.kind === 'embedded' && isRecord(embedded))
      runInitialisers(em, embedded, prop.targetMeta?.hydrateProps ?? [], write);
  }
}
