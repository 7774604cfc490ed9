import { tokenOf } from '../database/notify/announcement.js';
import type { Result, Sql } from '../database/sql.js';
import { familyOf } from '../model/entities.js';
import { callsReadingFunction } from '../model/functions.js';
import type { Column, Entity, Tuple } from '../model/model.js';
import type { Engine } from '../operation/engine.js';
import type { RunWatcher } from '../read/reader.js';
import { hasOneSpelling } from '../sql/notify/announced-columns.js';
import type { Batch } from '../sql/select/batch.js';
import { parentCell } from '../sql/select/batch.js';
import { columnOf, type TableRead } from '../sql/statement.js';
import { at, remember } from '../util/collections.js';
import { deriveValues, withInputs } from './derive-values.js';
import { ANY_ROW, both, isWhole, type Pin, type Pinned, Pins, type Values } from './invalidation-keys.js';
import type { TableGraph } from './table-graph.js';

/** A result may change when a row of this table changes that had or has such values. */
export interface Dependency {
  table: string;
  /** For each of some columns, the tokens of its values. With no column, any row. */
  tokens: readonly (readonly [column: string, tokens: readonly number[]])[];
  /** An update matters only in these; undefined for all. */
  columns: readonly string[] | undefined;
}

/** Undefined when a change to any table may matter. */
export type Dependencies = readonly Dependency[] | undefined;

interface Need {
  rows: Pinned;
  columns: Set<string> | undefined;
}

const CONTROL = /^(begin|commit|rollback|set |select set_config\()/;
const QUOTED = '"(?:[^"]|"")+"';

/** Hears what one run of a query reads, and says what its result depends on. */
export class RunReads implements RunWatcher {
  /** The application's code looked at the request, so the result is that subscriber's alone. */
  isPersonal = false;
  private readonly engine: Engine;
  private readonly graph: TableGraph;
  private readonly batches = new Map<Batch, Tuple[]>();
  private readonly statements = new Set<string>();
  private readonly pins: Pins;
  private readonly needs = new Map<string, Need>();
  private readonly wholeTables = new Set<string>();
  private readsAnything = false;

  constructor(engine: Engine, graph: TableGraph) {
    this.engine = engine;
    this.graph = graph;
    this.pins = new Pins(engine.model);
  }

  onBatch(batch: Batch, parents: readonly Tuple[]): void {
    this.batches.set(batch, [...(this.batches.get(batch) ?? []), ...parents]);
  }

  onStatement({ text }: Sql): void {
    if (!CONTROL.test(text)) this.statements.add(text);
  }

  /**
   * `read` may see a later snapshot than the run did. Whatever changed the values between the two is announced, and
   * meets a dependency that is nearer to the known ones.
   */
  async dependencies(read: (sql: Sql) => Promise<Result>): Promise<Dependencies> {
    for (const [batch, parents] of this.batches) this.addBatch(batch, parents);
    const selects = [...this.batches.keys()].map(({ select }) => select);
    for (const text of this.statements) if (!selects.some((select) => text.includes(select))) this.addNamed(text);
    if (this.readsAnything) return undefined;

    const derived = [
      ...withInputs([...this.needs.values()].flatMap(({ rows }) => rows.pins.flatMap((pin) => [...pin.values()]))),
    ];
    for (const { rows, column } of derived) this.need(rows, [column.name]);
    const found = await deriveValues(derived, read);
    // Different ways often lead to the same rows.
    const distinct = new Map<string, Dependency>();
    for (const table of this.wholeTables) distinct.set(table, { table, tokens: [], columns: undefined });
    for (const { rows, columns } of this.needs.values()) {
      const table = rows.entity.table.name;
      for (const pin of this.wholeTables.has(table) ? [] : rows.pins) {
        const tokens = [...pin].flatMap(([{ name }, values]) => {
          const cells = 'cells' in values ? values.cells : found.get(values);
          return cells ? [[name, cells.map(tokenOf)] as const] : [];
        });
        if (tokens.some(([, list]) => list.length === 0)) continue;
        const name = JSON.stringify([table, tokens]);
        const others = distinct.has(name) ? distinct.get(name)?.columns : [];
        distinct.set(name, { table, tokens, columns: columns && others && [...new Set([...columns, ...others])] });
      }
    }
    return [...distinct.values()];
  }

  /** For SQL that the application wrote. */
  private addNamed(sql: string): void {
    const tables = this.graph.tablesIn(sql);
    if (!tables) this.readsAnything = true;
    for (const table of tables ?? []) this.wholeTables.add(table);
  }

  private need(rows: Pinned, columns: readonly string[] | undefined): void {
    const pinned = rows.pins.flatMap((pin) => [...pin.keys()].map(({ name }) => name));
    const need = remember(this.needs, this.pins.nameOf(rows), (): Need => ({ rows, columns: new Set(pinned) }));
    if (!columns || [...pinned, ...columns].some((it) => this.graph.isGenerated(rows.entity.table.name, it)))
      need.columns = undefined;
    for (const column of columns ?? []) need.columns?.add(column);
  }

  private addBatch({ select, reads }: Batch, parents: readonly Tuple[]): void {
    if (callsReadingFunction(select, this.engine.model.functions)) this.readsAnything = true;
    const pinned = new Map<string, Pinned>();
    let rest = select;
    for (const [alias, read] of reads) {
      const { entity } = read;
      const mentions = [...select.matchAll(new RegExp(`(?<![\\w"])${alias}\\b(\\.${QUOTED})?`, 'g'))];
      if (mentions.length === 0) continue;
      // What a view or a row-level policy reads is not known.
      if (entity.table.query !== undefined || entity.rowSecurity || this.graph.isView(entity.table.name))
        this.readsAnything = true;
      const rows = { entity, pins: this.pinsOf(read, pinned, parents) };
      pinned.set(alias, rows);
      const named = mentions.flatMap(([, column]) => column?.slice(2, -1).replaceAll('""', '"') ?? []);
      const computed = computedColumns(entity).filter((column) => select.includes(columnOf(alias, column)));
      for (const column of computed) {
        if (isFormula(column)) this.addNamed(columnOf(alias, column));
        rest = rest.replaceAll(columnOf(alias, column), '');
      }
      const declaration = new RegExp(`${QUOTED} ${alias}\\b`, 'g');
      // A mention that neither declares the alias nor names a column is of the whole row.
      const areNamed = mentions.length === named.length + (select.match(declaration)?.length ?? 0);
      this.need(rows, areNamed && computed.length === 0 ? named : undefined);
      rest = rest.replace(declaration, '');
    }
    // Every table is meant to be read through `source`. Should one not be, it still counts.
    for (const [, name = ''] of rest.matchAll(new RegExp(`\\b(?:from|join) (?:${QUOTED}\\.(?="))?(${QUOTED})`, 'g')))
      this.addNamed(name);
  }

  private pinsOf(read: TableRead, pinned: ReadonlyMap<string, Pinned>, parents: readonly Tuple[]): readonly Pin[] {
    const { entity, join, filters } = read;
    const { pins } = this;
    const valuesAt = (index: number): Values | undefined => {
      const [near, sql] = [at(join?.hop.near ?? [], index), at(join?.values ?? [], index)];
      if (sql === parentCell(near, index) && hasOneSpelling(near))
        return pins.known(parents.map((it) => it[index] ?? null));
      const [, from] = [...pinned].find(([alias]) => sql === columnOf(alias, near)) ?? [];
      // A foreign key may stand in for its target's column, as a copy.
      return from && pins.valuesIn(from, from.entity.columns.find(({ name }) => name === near.name) ?? near);
    };
    const joined = join ? pins.pin(entity, join.hop.far, valuesAt) : ANY_ROW;
    return filters.reduce<readonly Pin[]>(
      (all, branches) => both(all, pins.ofAny(entity, branches, isWhole(joined))),
      joined,
    );
  }
}

function computedColumns(entity: Entity): Column[] {
  return [
    ...new Set(
      familyOf(entity).flatMap(({ columns, discriminator }) => [...columns, ...(discriminator ? [discriminator] : [])]),
    ),
  ].filter(({ expression }) => expression);
}

/** The others are a subtype's, in its own table. */
function isFormula({ name, readOnly }: Column): boolean {
  return readOnly && name !== '';
}
