import { AsyncLocalStorage } from 'node:async_hooks';
import type { ChangeSet, EventSubscriber, FlushEventArgs } from '@mikro-orm/core';
import type { EntityManager } from '@mikro-orm/postgresql';
import { entitiesNamedIn } from '../../model/entities.js';
import { TupleSet } from '../../model/keys/tuple-set.js';
import type { Column, Entity } from '../../model/model.js';
import { classNameOf } from '../../orm/compat.js';
import { cellsOf } from '../../orm/runtime/lifecycle.js';
import { groupBy } from '../../util/collections.js';
import { type Cells, tupleIn } from '../input/draft.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { type Effect, updateOf } from './cascades.js';

const NO_WRITE = /^\s*\(*\s*(select|savepoint|release|rollback|set|show)\b/i;
const WRITE = /\b(insert|update|delete|merge|truncate|call|do)\b/i;

type Change = ChangeSet<object>;

/** The ORM's unit of work whose flush is sending statements. Its hooks' statements are not its own. */
const sender = new AsyncLocalStorage<object | undefined>();

/**
 * Tells the record what the application writes through `ctx.em`. The rows' values come from the database, since the
 * ORM may hold only a reference, or a row that another transaction has since moved.
 */
export class OrmWatch implements EventSubscriber {
  /** For each of the ORM's units of work, since forks may flush within or beside each other. */
  private readonly flushing = new WeakMap<object, Map<Entity, Change[]>>();
  private readonly followed = new WeakSet<object>();
  private flushCount = 0;

  constructor(private readonly unit: UnitOfWork) {}

  get isFlushing(): boolean {
    return this.flushCount > 0;
  }

  /** Lets `beforeStatement` tell what a flush of this EntityManager or of its forks sends. */
  follow(em: EntityManager): EntityManager {
    const [uow, events] = [em.getUnitOfWork(false), em.getEventManager()];
    const [commit, dispatch, fork] = [uow.commit.bind(uow), events.dispatchEvent.bind(events), em.fork.bind(em)];
    const commitAsSender = (): Promise<void> => {
      this.flushCount++;
      return sender.run(uow, commit).finally(() => this.flushCount--);
    };
    const dispatchAsNobody: typeof dispatch = (...args) => sender.run(undefined, () => dispatch(...args));
    uow.commit = commitAsSender;
    if (!this.followed.has(events)) events.dispatchEvent = dispatchAsNobody;
    this.followed.add(events);
    return Object.assign(em, { fork: (...args: Parameters<typeof fork>) => this.follow(fork(...args)) });
  }

  onFlush({ em, uow }: FlushEventArgs): Promise<void> {
    const { engine, cascadeAnalysis, changes: record } = this.unit;
    const flushing = groupBy(uow.getChangeSets(), (change) => engine.model.entityOf(change.meta.class));
    this.flushing.set(uow, flushing);
    // A collection's links are in no change set. One that is removed frees its key.
    const pivots = new Set(uow.getCollectionUpdates().map(({ property }) => classNameOf(property.pivotEntity)));
    for (const entity of engine.model.entities)
      if (pivots.has(entity.className)) record.newRows.noteWrite({ entity }, 1);
    return this.unseen(async () => {
      if (flushing.size > 0) await this.unit.beforeUnrecordedWrite();
      const effects = new Map([...flushing].flatMap(([entity, changes]) => effectsOf(entity, changes)));
      for (const [effect, some] of effects) {
        const { entity } = effect;
        const stored = some.map((it) => cellsOf(entity, it.meta, { ...snapshotOf(em, it), ...it.originalEntity }));
        const beside = [...effects.keys()].filter((it) => it !== effect);
        await cascadeAnalysis.before(effect, keysOf(entity, stored), false, beside);
      }
    });
  }

  afterFlush({ em, uow }: FlushEventArgs): Promise<void> {
    const { cascadeAnalysis, changes: record } = this.unit;
    const flushed = this.flushing.get(uow) ?? [];
    this.flushing.delete(uow);
    return this.unseen(async () => {
      for (const [entity, changes] of flushed) {
        const held = (some: readonly Change[]): Cells[] =>
          some.map((it) => cellsOf(entity, it.meta, snapshotOf(em, it)));
        const created = held(changes.filter(({ type }) => type === 'create'));
        for (const cells of created) record.noteCreated(entity, cells);
        if (created.length > 0)
          await cascadeAnalysis.written(
            { entity, columns: [], isInsert: true },
            keysOf(entity, created),
            created.length,
          );
        for (const [effect, some] of effectsOf(entity, changes)) {
          record.newRows.noteWrite(effect, some.length);
          const keys = effect.columns && keysOf(entity, held(some));
          if (keys) await cascadeAnalysis.written(effect, keys, some.length);
          await cascadeAnalysis.after(effect, keys);
        }
      }
    });
  }

  /** What the application writes is not the viewer's to know of. */
  private async unseen(work: () => Promise<void>): Promise<void> {
    const { changes } = this.unit;
    const { affected } = changes;
    changes.affected = undefined;
    await work().finally(() => Object.assign(changes, { affected }));
  }

  /** A write outside a flush (nativeUpdate, the query builder, raw SQL) does not say which rows it changes. */
  async beforeStatement(text: string): Promise<void> {
    // Even a SELECT may call a function that writes.
    await this.unit.beforeUnrecordedWrite();
    // Access checks cannot wait for the write counters, so they go by the text.
    if (!mayWrite(text)) return;
    const { access, changes, engine } = this.unit;
    access.noteWrite();
    for (const entity of sender.getStore() ? [] : entitiesNamedIn(text, engine.model.entities))
      changes.newRows.noteWrite({ entity, columns: entity.key }, 1);
  }
}

/** One text may hold several statements. */
function mayWrite(text: string): boolean {
  const end = text.indexOf(';');
  return !NO_WRITE.test(text) || (end >= 0 && WRITE.test(text.slice(end)));
}

function snapshotOf(em: FlushEventArgs['em'], { entity }: Change): Record<string, unknown> {
  return em.getComparator().prepareEntity(entity);
}

function keysOf({ key }: Entity, rows: readonly Cells[]): TupleSet {
  return new TupleSet(
    key,
    rows.map((cells) => tupleIn(cells, key)),
  );
}

function effectsOf(entity: Entity, changes: readonly Change[]): [Effect, Change[]][] {
  const [updates = [], deletes = []] = ['update', 'delete'].map((kind) =>
    changes.filter(({ type }) => type.startsWith(kind)),
  );
  const columnsOf = ({ meta, payload }: Change): Column[] => {
    const names = meta.props.flatMap(({ name, fieldNames = [] }) => (name in payload ? fieldNames : []));
    return entity.columns.filter(({ name }) => names.includes(name));
  };
  const effects: [Effect, Change[]][] = [
    [updateOf(entity, updates.flatMap(columnsOf)), updates],
    [{ entity }, deletes],
  ];
  return effects.filter(([, some]) => some.length > 0);
}
