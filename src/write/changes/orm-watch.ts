import type { ChangeSet, EventSubscriber, FlushEventArgs } from '@mikro-orm/core';
import { groupBy } from '../../model/collections.js';
import { entitiesNamedIn } from '../../model/entities.js';
import type { Column, Entity } from '../../model/model.js';
import { TupleSet } from '../../model/tuple-set.js';
import { cellsOf } from '../../orm/lifecycle.js';
import { type Cells, tupleIn } from '../input/draft.js';
import type { UnitOfWork } from '../unit-of-work.js';
import { type Effect, reachOf } from './cascades.js';

const NO_WRITE = /^\s*\(*\s*(select|savepoint|release|rollback|set|show)\b/i;

type Change = ChangeSet<object>;

/**
 * Tells the record what the application writes through `ctx.em`. The rows' values come from the database, since the
 * ORM may hold only a reference, or a row that another transaction has since moved.
 */
export class OrmWatch implements EventSubscriber {
  private readonly unit: UnitOfWork;
  private flushing = new Map<Entity, Change[]>();

  constructor(unit: UnitOfWork) {
    this.unit = unit;
  }

  onFlush({ em, uow }: FlushEventArgs): Promise<void> {
    const { engine, survey, announcement } = this.unit;
    this.flushing = groupBy(uow.getChangeSets(), (change) => engine.model.entityOf(change.meta.class));
    if (this.flushing.size > 0) announcement.startTally();
    return this.unseen(async () => {
      for (const [entity, changes] of this.flushing) {
        for (const [effect, some] of effectsOf(entity, changes)) {
          const stored = some.map((it) => cellsOf(entity, it.meta, { ...snapshotOf(em, it), ...it.originalEntity }));
          await survey.before(effect, keysOf(entity, stored), false);
        }
      }
    });
  }

  afterFlush({ em }: FlushEventArgs): Promise<void> {
    const { survey, changes: record } = this.unit;
    const flushed = this.flushing;
    this.flushing = new Map();
    return this.unseen(async () => {
      for (const [entity, changes] of flushed) {
        const held = (some: readonly Change[]): Cells[] =>
          some.map((it) => cellsOf(entity, it.meta, snapshotOf(em, it)));
        const created = held(changes.filter(({ type }) => type === 'create'));
        for (const cells of created) record.noteCreated(entity, cells);
        if (created.length > 0)
          await survey.written({ entity, columns: [], isInsert: true }, keysOf(entity, created), created.length);
        for (const [effect, some] of effectsOf(entity, changes)) {
          const keys = effect.columns && keysOf(entity, held(some));
          if (keys) await survey.written(effect, keys, some.length);
          await survey.after(effect, keys);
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
    this.unit.announcement.startTally();
    if (NO_WRITE.test(text)) return;
    this.unit.access.noteWrite();
    const flushed = new Set([...this.flushing.keys()].map((entity) => entity.table));
    const named = entitiesNamedIn(text, this.unit.engine.model.entities).filter(({ table }) => !flushed.has(table));
    // A flush's INSERT or UPDATE may mention another table by chance, in a value or as a column's name.
    const target = flushed.size > 0 ? /^\w+(?: into| from)? (?:"[^"]+"\.)?"([^"]+)"/.exec(text)?.[1] : undefined;
    const written = named.filter((it) => target === undefined || it.tables.some(({ name }) => name === target));
    const reached = written.flatMap((entity) => [
      entity,
      ...(entity.unseenCascades ?? []),
      ...[...reachOf({ entity }), ...reachOf({ entity, columns: entity.columns })].map((it) => it.entity),
    ]);
    await this.unit.fingerprints.expectAnyChange([...new Set(reached)]);
  }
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
  const columns = [...new Set([...updates.flatMap(columnsOf), ...(entity.version?.columns ?? [])])];
  const effects: [Effect, Change[]][] = [
    [{ entity, columns }, updates],
    [{ entity }, deletes],
  ];
  return effects.filter(([, some]) => some.length > 0);
}
