import type { ChangeSet, EventSubscriber, FlushEventArgs } from '@mikro-orm/core';
import { groupBy } from '../../model/collections.js';
import { entitiesNamedIn, lookupHop } from '../../model/entities.js';
import type { Entity } from '../../model/model.js';
import { Policy } from '../../model/policy.js';
import type { OrmModel } from '../../orm/build-model.js';
import { cellsOf } from '../../orm/lifecycle.js';
import type { Reader } from '../../read/reader.js';
import { shapeOf } from '../../read/shapes.js';
import { selectFingerprints } from '../../sql/changes.js';
import { selectRows } from '../../sql/select-rows.js';
import type { Newcomers } from '../guards/newcomers.js';
import type { Watch } from '../guards/watches.js';
import { type Cells, tupleIn } from '../input/draft.js';
import { type Ledger, reachOf } from './ledger.js';

const NO_WRITE = /^\s*\(*\s*(select|savepoint|release|rollback|set|show)\b/i;

/** Enters in the ledger what the application writes through `ctx.em`. */
export class OrmWatch implements EventSubscriber {
  private readonly model: OrmModel;
  private readonly reader: Reader;
  private readonly ledger: Ledger;
  private readonly newcomers: Newcomers;
  private flushing = new Map<Entity, ChangeSet<object>[]>();
  private readonly fingerprints = new Map<Watch, Promise<Set<string>>>();

  constructor(model: OrmModel, reader: Reader, ledger: Ledger, newcomers: Newcomers) {
    this.newcomers = newcomers;
    this.model = model;
    this.reader = reader;
    this.ledger = ledger;
  }

  async onFlush({ em, uow }: FlushEventArgs): Promise<void> {
    this.flushing = groupBy(uow.getChangeSets(), (change) => this.model.entityOf(change.meta.class));
    for (const [entity, changes] of this.flushing) {
      const ofType = (type: string): ChangeSet<object>[] => changes.filter((change) => change.type.startsWith(type));
      const deletes = ofType('delete');
      this.ledger.recordTables(entity, deletes.length > 0);
      if (!this.ledger.isWatched(entity, deletes.length > 0)) continue;
      for (const cells of await this.read(em, entity, ofType('update'))) this.ledger.record(entity, cells, cells);
      const doomed = await this.read(em, entity, deletes);
      for (const cells of doomed) this.ledger.record(entity, cells, undefined);
      if (doomed.length > 0) await this.ledger.recordCascades(entity, doomed);
    }
  }

  async afterFlush({ em }: FlushEventArgs): Promise<void> {
    const flushed = this.flushing;
    this.flushing = new Map();
    for (const [entity, changes] of flushed) {
      for (const change of changes)
        if (change.type === 'create') this.newcomers.noteCreated(entity, heldCells(em, entity, change));
      if (!this.ledger.isWatched(entity, false)) continue;
      const surviving = changes.filter((change) => !change.type.startsWith('delete'));
      for (const cells of await this.read(em, entity, surviving)) this.ledger.record(entity, cells, cells);
    }
  }

  /** From the database, since the ORM may hold only a reference, or a row that another transaction has since moved. */
  private async read(
    em: FlushEventArgs['em'],
    entity: Entity,
    changes: readonly ChangeSet<object>[],
  ): Promise<Cells[]> {
    const keys = changes.map((change) => tupleIn(heldCells(em, entity, change), entity.key));
    const batch = selectRows(Policy.trusted, lookupHop(entity), shapeOf(entity, entity.columns), {
      lock: true,
      unfiltered: true,
    });
    return (await this.reader.rows(batch, keys)).flat().map((row) => row.byColumn());
  }

  /**
   * A write outside a flush (nativeUpdate, the query builder, raw SQL) does not say which rows it changes. Each
   * watched table that it may reach is fingerprinted before the first such write, and again by `settle`.
   */
  async beforeStatement(text: string): Promise<void> {
    if (NO_WRITE.test(text)) return;
    const flushed = new Set([...this.flushing.keys()].map((entity) => entity.table));
    const named = entitiesNamedIn(text, this.model.entities).filter((entity) => !flushed.has(entity.table));
    // A flush's INSERT or UPDATE may mention another table by chance, in a value or as a column's name.
    const target = flushed.size > 0 ? /^\w+(?: into| from)? (?:"[^"]+"\.)?"([^"]+)"/.exec(text)?.[1] : undefined;
    for (const entity of named.filter((it) => target === undefined || it.tables.some(({ name }) => name === target))) {
      this.ledger.recordTables(entity, true);
      for (const watch of [...reachOf(entity)].flatMap((it) => this.ledger.watchesOn(it))) {
        if (!this.fingerprints.has(watch)) this.fingerprints.set(watch, this.fingerprint(watch));
        await this.fingerprints.get(watch);
      }
    }
  }

  private async fingerprint({ watched, hop }: Watch): Promise<Set<string>> {
    const { rows } = await this.reader.session.query(selectFingerprints(watched, hop.near), true);
    return new Set(rows.map((cells) => JSON.stringify(cells)));
  }

  async settle(): Promise<void> {
    for (const [watch, taken] of this.fingerprints) {
      const [before, after] = [await taken, await this.fingerprint(watch)];
      const changed = [...before, ...after].filter((print) => !(before.has(print) && after.has(print)));
      for (const print of changed) this.ledger.notice(watch).add((JSON.parse(print) as string[]).slice(1));
    }
  }
}

function heldCells(em: FlushEventArgs['em'], entity: Entity, change: ChangeSet<object>): Cells {
  return cellsOf(entity, change.meta, em.getComparator().prepareEntity(change.entity));
}
