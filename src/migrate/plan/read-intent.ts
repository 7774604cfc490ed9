// Which of the differences are renames: those that the user names, those that a snapshot shows, and the likely ones.
import type { NamingStrategy } from '@mikro-orm/core';
import { SetupError } from '../../model/errors.js';
import { camelCase } from '../../model/names.js';
import { assertKnown } from '../../model/suggest.js';
import {
  byName,
  type Column,
  type EnumType,
  find,
  isOfType,
  isSame,
  type KnownSchema,
  type Named,
  type Schema,
  sqlName,
  storedName,
  type Table,
} from '../schema/schema.js';
import { columnTitle, propertyTitle } from './column-steps.js';
import type { Move } from './enum-steps.js';
import type { Intent, Schemas } from './plan.js';
import { applyRename, type Rename } from './rename-steps.js';
import type { Spelling } from './spelling.js';

export interface Hints {
  /** `OLD=NEW`. With nothing after `=`, OLD is dropped, however much it looks renamed. */
  rename?: readonly string[];
  /** `Entity.property=SQL`. */
  fill?: readonly string[];
  /** Puts a question that takes yes or no. Left out where nobody can answer. */
  ask?: (question: string) => Promise<boolean>;
}

interface Hint {
  text: string;
  entity: string;
  /** What follows the entity: a property, or that and a label. */
  path: string;
  value: string;
}

function parse(flag: string, text: string, example: string): Hint {
  const [, entity, path = '', value] = /^([^.=]+)(?:\.([^=]+))?=(.*)$/s.exec(text) ?? [];
  if (entity === undefined || value === undefined)
    throw new SetupError(`${flag} ${text} cannot be read; write it as ${example}.`);
  return { text: `${flag} ${text}`, entity, path, value };
}

const nameOnly = ({ schema, name }: Named): Named => ({ schema, name });
const isPivot = (table: Table): boolean => table.entities?.[0]?.includes('.') ?? false;

export class IntentReader implements Intent {
  readonly renames: Rename[] = [];
  readonly moves: Move[] = [];
  readonly fills = new Map<string, string>();
  /** Each guess that nobody confirmed, with its other reading. */
  readonly guesses: string[] = [];
  private readonly wanted: Schema;
  /** As it is after the renames found so far. */
  private readonly known: KnownSchema;
  private readonly stored: Schema;
  /** What the user has said is dropped. A label is its holder's title with the label after it. */
  private readonly dropped = new Set<Table | Column | string>();
  private readonly entityNames = new Map<string, string>();
  private readonly propertyNames = new Map<string, string>();
  private readonly naming: NamingStrategy;
  private readonly spelling: Spelling;
  private readonly hints: Hints;

  constructor({ wanted, known, stored }: Schemas, naming: NamingStrategy, spelling: Spelling, hints: Hints) {
    this.wanted = wanted;
    [this.known, this.stored] = structuredClone([known, stored]);
    this.naming = naming;
    this.spelling = spelling;
    this.hints = hints;
  }

  async read(): Promise<this> {
    const hints = (this.hints.rename ?? []).map((text) =>
      parse('--rename', text, 'Task=Chore, Task.dueAt=closedAt or Task.state.held=paused'),
    );
    for (const hint of hints.filter(({ path }) => path === '')) this.renameEntity(hint);
    await this.findTables(false);
    const members = hints.filter(({ path }) => path !== '');
    const labels = members.filter((hint) => !this.renameProperty(hint, members));
    await this.findTables(true);
    for (const table of this.wanted.tables) await this.findColumns(table);
    this.findTypes();
    for (const hint of labels) this.renameLabel(hint);
    await this.findLabels();
    for (const text of this.hints.fill ?? []) this.fill(parse('--fill', text, 'Task.priority=0'));
    return this;
  }

  private add(rename: Rename): boolean {
    const [inKnown, inStored] = [applyRename(this.known, rename), applyRename(this.stored, rename)];
    if (inKnown || inStored) this.renames.push(rename);
    return inKnown || inStored;
  }

  /** On a terminal, asks. Otherwise takes the usual reading, and warns of the other. */
  private async confirm(old: string, now: string, isUsual: boolean, otherwise: string): Promise<boolean> {
    if (this.hints.ask) return this.hints.ask(`Was ${old} renamed to ${now}?`);
    this.guesses.push(
      isUsual
        ? `${old} is taken to be renamed to ${now}, so its values are kept; --rename ${old}=${now} confirms that. To drop it and add ${now} empty, use --rename ${old}= instead.`
        : `${old} is taken to be dropped and ${now} to be added, ${otherwise}. If it was renamed, use --rename ${old}=${now}.`,
    );
    return isUsual;
  }

  private tableOf(entity: string): Table {
    const name = this.entityNames.get(entity) ?? entity;
    const table = this.wanted.tables.find((it) => it.entities?.includes(name)) ?? byName(this.wanted.tables, name);
    if (!table)
      assertKnown(
        [entity],
        this.wanted.tables.flatMap((it) => (isPivot(it) ? [] : (it.entities ?? []))),
        'an entity',
      );
    return table as Table;
  }

  private renameEntity({ text, entity, value }: Hint): void {
    const table = value === '' ? undefined : this.tableOf(value);
    const names = [storedName(this.naming.classToTableName(entity)), entity];
    const old =
      this.known.tables.find((it) => it.entities?.includes(entity)) ??
      [...this.known.tables, ...this.stored.tables].find((it) => names.includes(it.name));
    this.entityNames.set(entity, value);
    if (!old && table && find(this.known.tables, table)) return;
    if (!old)
      assertKnown(
        [entity],
        this.known.tables.map((it) => it.entities?.[0] ?? it.name),
        'an entity or a table of the last migration',
      );
    if (!table) this.dropped.add(old as Table);
    else if (old && !isSame(old, table) && !this.add({ kind: 'table', from: nameOnly(old), to: nameOnly(table) }))
      throw new SetupError(
        `${text} cannot be done, since the table ${sqlName(table)} exists; rename or remove that first.`,
      );
  }

  private async findTables(pivots: boolean): Promise<void> {
    const isNew = (table: Table): boolean => !find(this.known.tables, table) && !find(this.stored.tables, table);
    const targets = ({ parts }: Table): string =>
      parts
        .flatMap(({ target }) => (target ? sqlName(target) : []))
        .sort()
        .join();
    for (const table of this.wanted.tables.filter((it) => isPivot(it) === pivots && isNew(it))) {
      const gone = this.known.tables.filter(
        (it) => !find(this.wanted.tables, it) && !this.dropped.has(it) && find(this.stored.tables, it),
      );
      const entity = table.entities?.[0] ?? table.name;
      const isAlike = (it: Table): boolean =>
        pivots
          ? it.columns.length === table.columns.length && targets(it) === targets(table)
          : it.columns.filter(({ name }) => byName(table.columns, name)).length * 2 >
            Math.max(it.columns.length, table.columns.length);
      let old = gone.find(
        (it) => it.entities?.[0] === entity || this.propertyNames.get(it.entities?.[0] ?? it.name) === entity,
      );
      const likely = gone.find(isAlike);
      // A pivot table is named for its owner, and so follows it.
      const followsOwner =
        pivots &&
        [...this.entityNames].some(
          ([from, to]) =>
            entity.startsWith(`${to}.`) &&
            likely?.name === table.name.replace(this.naming.classToTableName(to), this.naming.classToTableName(from)),
        );
      if (
        !old &&
        likely &&
        (followsOwner ||
          (await this.confirm(
            likely.entities?.[0] ?? likely.name,
            entity.replace(/^.*\./, ''),
            false,
            'so its rows are lost',
          )))
      )
        old = likely;
      if (old && !pivots) this.entityNames.set(old.entities?.[0] ?? old.name, entity);
      if (old) this.add({ kind: 'table', from: nameOnly(old), to: nameOnly(table) });
    }
  }

  /** Gives false if the hint is not about a property, and so must be about a label. */
  private renameProperty({ text, entity, path, value }: Hint, all: readonly Hint[], isNested = false): boolean {
    const table = this.tableOf(entity);
    const now = path.replace(/[^.]*$/, () => value.replace(/^.*\./, ''));
    const under = (it: Column, property: string): boolean =>
      it.property === property || Boolean(it.property?.startsWith(`${property}.`));
    const columns = table.columns.filter((it) => under(it, now) || it.name === now);
    const known = find(this.known.tables, table);
    const snake = (property: string): string => this.naming.propertyToColumnName(property.replaceAll('.', '_'));
    if (value === '') {
      const old =
        known?.columns.filter((it) => under(it, path) || [path, snake(path), `${snake(path)}_id`].includes(it.name)) ??
        [];
      for (const column of old) this.dropped.add(column);
      if (old.length > 0 || path.includes('.')) return old.length > 0;
    }
    const pivot = this.wanted.tables.find((it) => it.entities?.[0] === `${table.entities?.[0]}.${now}`);
    if (pivot) {
      for (const old of [
        `${entity}.${path}`,
        `${table.entities?.[0]}.${path}`,
        `${this.naming.classToTableName(entity)}_${snake(path)}`,
      ])
        this.propertyNames.set(old, pivot.entities?.[0] ?? '');
      return true;
    }
    if (columns.length === 0 && path.includes('.')) return false;
    if (columns.length === 0 && value !== '')
      assertKnown(
        [now],
        table.columns.map((it) => it.property ?? it.name),
        `a property of ${entity}`,
      );
    const candidates = [...(known?.columns ?? []), ...(find(this.stored.tables, table)?.columns ?? [])];
    const sources = columns.map((column, index) => {
      const guesses = [column.name.replace(snake(now), () => snake(path)), snake(path), path];
      const byProperty =
        column.property === now
          ? candidates.filter((it) => it.property === path)[index]
          : candidates.find((it) => it.property === column.property?.replace(now, () => path));
      return (
        byProperty ??
        guesses.map((name) => byName(candidates, name)).find(Boolean) ??
        byName(candidates, column.name)
      )?.name;
    });
    if (!sources.some(Boolean))
      assertKnown(
        [path],
        candidates.map((it) => it.property ?? camelCase(it.name)),
        `a property that ${entity} had`,
      );
    // A name that another rename is about to free.
    const blocker = all.find((it) => it.entity === entity && it.path === now);
    if (blocker && !isNested && !this.propertyNames.has(`${entity}.${now}`)) this.renameProperty(blocker, all, true);
    if (this.propertyNames.has(`${entity}.${path}`)) return true;
    this.propertyNames.set(`${entity}.${path}`, now);
    columns.forEach(({ name }, index) => {
      const from = sources[index];
      if (from && from !== name && !this.add({ kind: 'column', of: nameOnly(table), from, to: name }))
        throw new SetupError(
          `${text} cannot be done, since the column ${sqlName(table)}."${name}" exists; rename or remove that in a migration of its own.`,
        );
    });
    return true;
  }

  private async findColumns(table: Table): Promise<void> {
    const known = find(this.known.tables, table);
    if (!known) return;
    const gone = (): Column[] =>
      known.columns.filter(
        (it) =>
          !byName(table.columns, it.name) &&
          !this.dropped.has(it) &&
          byName(find(this.stored.tables, table)?.columns, it.name),
      );
    const added = (): Column[] =>
      table.columns.filter(
        ({ name }) => !byName(known.columns, name) && !byName(find(this.stored.tables, table)?.columns, name),
      );
    const rename = (from: Column, to: Column): boolean =>
      this.add({ kind: 'column', of: nameOnly(table), from: from.name, to: to.name });
    const targetOf = ({ parts }: Table, { name }: Column): Named | undefined =>
      parts.find((it) => it.target && it.columns.includes(name))?.target;
    for (const column of added()) {
      const old = gone().find((it) =>
        it.property
          ? it.property === column.property
          : isPivot(table) && isSame(targetOf(known, it), targetOf(table, column)),
      );
      if (old) rename(old, column);
    }
    for (const column of added()) {
      for (const old of gone()) {
        if (!isSame(targetOf(known, old), targetOf(table, column)) || old.generated || column.generated) continue;
        if (!(await this.spelling.sameType(old.type, column.type))) continue;
        const isTwin =
          old.nullable === column.nullable && (old.default === undefined) === (column.default === undefined);
        const title = propertyTitle(table, {
          ...old,
          property: old.property ?? camelCase(targetOf(known, old) ? old.name.replace(/_id$/, '') : old.name),
        });
        if (
          (await this.confirm(title, column.property ?? column.name, isTwin, 'so its values are lost')) &&
          rename(old, column)
        )
          break;
      }
    }
  }

  /** A type that is gone was renamed if a column that had it now has one that is new. */
  private findTypes(): void {
    for (const type of this.wanted.enums.filter((it) => !find(this.known.enums, it) && !find(this.stored.enums, it))) {
      const before = this.columnsOf(type).flatMap(
        ([table, { name }]) => byName(find(this.known.tables, table)?.columns, name) ?? [],
      );
      const old = this.known.enums.find(
        (it) => !find(this.wanted.enums, it) && before.some((column) => isOfType(column, it)),
      );
      if (old) this.add({ kind: 'type', from: nameOnly(old), to: nameOnly(type) });
    }
  }

  private columnsOf(type: EnumType): [Table, Column][] {
    return this.wanted.tables.flatMap((table) =>
      table.columns.filter((it) => isOfType(it, type)).map((it): [Table, Column] => [table, it]),
    );
  }

  private labelsOf(table: Table, column: Column): { type?: EnumType; now: string[]; old: string[] } {
    const type = this.wanted.enums.find((it) => isOfType(column, it));
    const before = [this.known, this.stored].flatMap((schema) => {
      const old = byName(find(schema.tables, table)?.columns, column.name);
      return (old && (old.labels ?? schema.enums.find((it) => isOfType(old, it))?.labels)) ?? [];
    });
    return { type, now: type?.labels ?? column.labels ?? [], old: [...new Set(before)] };
  }

  private relabel(table: Table, column: Column, from: string, to: string): void {
    const { type, old } = this.labelsOf(table, column);
    if (type && !old.includes(to) && this.add({ kind: 'label', of: nameOnly(type), from, to })) return;
    for (const [holder, { name }] of type ? this.columnsOf(type) : [[table, column] as const])
      this.moves.push({ table: holder, column: name, from, to });
  }

  private renameLabel({ entity, path, value }: Hint): void {
    const table = this.tableOf(entity);
    const [property = '', ...rest] = path.split('.');
    const current = [this.propertyNames.get(`${entity}.${property}`) ?? property, ...rest].join('.');
    const column = table.columns.find((it) => current.startsWith(`${it.property}.`));
    if (!column)
      assertKnown(
        [property],
        table.columns.map((it) => it.property ?? it.name),
        `a property of ${entity}`,
      );
    const from = current.slice(`${column?.property}.`.length);
    const { now, old } = this.labelsOf(table, column as Column);
    if (old.length > 0) assertKnown([from], old, `a label that ${entity}.${property} had`);
    if (value === '' && !now.includes('')) return void this.dropped.add(columnTitle(table, column as Column) + from);
    assertKnown([value], now, `a label of ${entity}.${property}`);
    this.relabel(table, column as Column, from, value);
  }

  private async findLabels(): Promise<void> {
    const seen = new Set<EnumType | undefined>();
    for (const table of this.wanted.tables) {
      for (const column of table.columns) {
        const { type, now, old } = this.labelsOf(table, column);
        if (type && seen.has(type)) continue;
        if (old.length > 0) seen.add(type);
        const moves = this.moves.filter((it) => it.table === table && it.column === column.name);
        const gone = old.filter(
          (it) =>
            !now.includes(it) &&
            !moves.some(({ from }) => from === it) &&
            !this.dropped.has(columnTitle(table, column) + it),
        );
        const added = now.filter((it) => !old.includes(it) && !moves.some(({ to }) => to === it));
        for (const from of gone) {
          const to =
            added.find((it) => now.indexOf(it) === old.indexOf(from)) ?? (gone.length === 1 ? added[0] : undefined);
          if (
            to !== undefined &&
            (await this.confirm(`${propertyTitle(table, column)}.${from}`, to, false, 'so no row may still have it'))
          )
            this.relabel(table, column, from, to);
        }
      }
    }
  }

  private fill({ text, entity, path, value }: Hint): void {
    const table = this.tableOf(entity);
    assertKnown(
      [path],
      table.columns.map((it) => it.property ?? it.name),
      `a property of ${entity}`,
    );
    const [column, ...others] = table.columns.filter((it) => it.property === path);
    if (!column || others.length > 0 || value.trim() === '')
      throw new SetupError(`${text} cannot be done; give a property that has one column, and a value in SQL.`);
    this.fills.set(columnTitle(table, column), value);
  }
}
