// Constraints and indexes. One that the entities never described is left alone, though it may be what they now ask for.

import { quote } from '../../model/quote.js';
import { sameSet } from '../../util/collections.js';
import { addObject, alterTable, columnList, dropObject, hasObject, literalsIn, not } from '../schema/ddl.js';
import type { ActualObject, ActualTable } from '../schema/read-actual.js';
import { byName, find, isSame, type Named, sameList, sqlName, type Table, type TableObject } from '../schema/schema.js';
import { type Comparison, type Hazard, type MigrationStep, reversible } from './step.js';

const NOUNS = {
  primary: 'primary key',
  unique: 'unique constraint',
  index: 'index',
  foreign: 'foreign key',
  check: 'check',
  other: 'object',
};

const titleOf = (table: Named, { kind, name }: TableObject): string =>
  `${NOUNS[kind]} ${quote(name)} of ${sqlName(table)}`;
const isLink = (a: TableObject, b: TableObject): boolean => {
  const pairs = ({ columns, targetColumns }: TableObject): string[] =>
    columns.map((name, index) => JSON.stringify([name, targetColumns?.[index]]));
  return a.kind === 'foreign' && b.kind === 'foreign' && isSame(a.target, b.target) && sameSet(pairs(a), pairs(b));
};

/** Whether two descriptions are of one constraint or index, whose name or rules may have changed. */
function isVersionOf(a: TableObject, b: TableObject): boolean {
  if (a.kind !== b.kind) return false;
  if (a.kind === 'foreign') return isLink(a, b);
  if (a.kind === 'check') return a.expression === b.expression;
  return a.sql || b.sql ? a.sql === b.sql : sameList(a.columns, b.columns);
}

export function dropObjectStep(table: ActualTable, object: ActualObject, isDrift = false): MigrationStep {
  return {
    phase: object.kind === 'foreign' ? 'drop foreign key' : 'drop constraint',
    subject: `drop ${titleOf(table.was, object)}`,
    says: `The ${titleOf(table.was, object)} is not as the entities describe it`,
    sql: [dropObject(table.was, object.name, object.isConstraint)],
    undo: [object.create],
    when: hasObject(table.was, object),
    isDrift,
  };
}

/** `isTableNew`: the same migration makes the table, whose drop then undoes all but a foreign key. */
export function addObjectStep(table: Named, object: TableObject, isTableNew: boolean): MigrationStep {
  const isConstraint = object.sql ? /^alter\b/i.test(object.sql) : object.kind !== 'index';
  return {
    phase: object.kind === 'foreign' ? 'add foreign key' : 'add constraint',
    subject: titleOf(table, object),
    says: `The ${titleOf(table, object)} does not exist`,
    sql: [addObject(table, object)],
    undo: !isTableNew || object.kind === 'foreign' ? [dropObject(table, object.name, isConstraint)] : [],
    when: not(hasObject(table, object)),
  };
}

const CONCURRENTLY =
  'make it with "create index concurrently", in a migration of its own whose isTransactional() returns false';

/** The hazard of a step that reads a table in order to index it or to check it. */
export const readsAll = (table: ActualTable, safer = CONCURRENTLY): Hazard => ({
  kind: 'lock',
  table: table.was,
  text: `reads all of ${sqlName(table)}, which is locked against writes meanwhile; on a large table, ${safer}`,
});

function lockOf(table: ActualTable, object: TableObject, { actual }: Comparison): Hazard {
  const from = sqlName(table.was);
  const old = (holder: ActualTable | undefined, columns: readonly string[] = []): string =>
    columnList(columns.map((it) => byName(holder?.columns, it)?.was ?? it));
  const own = old(table, object.columns);
  const target = object.target && find(actual.tables, object.target);
  const present = `select from ${from} where (${own}) is not null`;
  const obstacles = {
    primary: `${present} group by ${own} having count(*) > 1`,
    unique: `${present} group by ${own} having count(*) > 1`,
    check: `select from ${from} where not (${object.expression})`,
    foreign: target
      ? `select from ${from} own where (${own}) is not null and not exists (select from (select ${old(target, object.targetColumns)} from ${sqlName(target.was)}) far where far = row(${object.columns.map((it) => `own.${old(table, [it])}`).join(', ')}))`
      : present,
  }[object.kind as string];
  const isChecked = object.kind === 'foreign' || object.kind === 'check';
  const safer = isChecked ? 'add it NOT VALID, and validate it in another migration' : CONCURRENTLY;
  return { ...readsAll(table, safer), obstacles: object.sql ? undefined : obstacles };
}

export class ObjectChanges {
  readonly steps: MigrationStep[] = [];
  /** The database's objects that a step drops. */
  readonly dropped = new Set<ActualObject>();
  private readonly kept = new Set<ActualObject>();
  private readonly previous: readonly TableObject[];

  constructor(
    private readonly comparison: Comparison,
    private readonly table: Table,
    private readonly actual: ActualTable,
    /** The columns whose values are converted or relabelled, so that their checks must be made anew. */
    private readonly converted: readonly string[],
  ) {
    this.previous = find(comparison.previous.tables, table)?.parts ?? [];
  }

  async compare(): Promise<this> {
    for (const object of this.table.parts.filter(({ isImplied }) => !isImplied)) await this.want(object);
    const implied = this.table.parts.filter(({ isImplied }) => isImplied);
    for (const object of implied) {
      const made = byName(this.actual.parts, this.previousOf(object)?.name ?? object.name);
      if (made && sameList(made.columns, object.columns)) this.keep(made, object);
    }
    for (const object of this.previous) {
      const actual =
        byName(this.actual.parts, object.name) ?? (object.isImplied ? undefined : await this.matching(object, object));
      if (actual && actual.kind !== 'other' && !this.kept.has(actual)) this.drop(actual, false);
    }
    for (const object of implied) this.imply(object);
    return this;
  }

  private previousOf(object: TableObject): TableObject | undefined {
    const versions = this.previous.filter((it) => isVersionOf(it, object));
    return byName(versions, object.name) ?? versions[0];
  }

  /** Whether an object in the database does the work of a described one. `previous` settles what cannot be compared. */
  private async serves(actual: ActualObject, object: TableObject, previous: TableObject | undefined): Promise<boolean> {
    if (actual.isInvalid) return false;
    if (object.sql)
      return actual.name === object.name && (previous !== undefined || !byName(this.previous, object.name));
    if (object.kind === 'foreign') return isLink(actual, object);
    if (object.kind === 'index')
      return actual.kind === 'index' && actual.isPlain && sameList(actual.columns, object.columns);
    if (object.kind !== 'check') {
      // A pulled key may be a unique index.
      const isKind = actual.kind === object.kind || (actual.kind === 'unique' && previous !== undefined);
      return isKind && actual.isPlain && sameSet(actual.columns, object.columns);
    }
    if (actual.kind !== 'check') return false;
    const [has, wants] = [actual.expression ?? '', object.expression ?? ''];
    const same = await this.comparison.normalizer.same(has, wants, 'boolean', this.actual.columns);
    return same ?? (actual.name === previous?.name && sameSet(literalsIn(has), literalsIn(wants)));
  }

  private async matching(object: TableObject, previous: TableObject | undefined): Promise<ActualObject | undefined> {
    const rank = (it: ActualObject): number =>
      it.name === (previous ?? object).name ? 0 : it.kind === object.kind && it.onDelete === object.onDelete ? 1 : 2;
    for (const actual of this.actual.parts.toSorted((a, b) => rank(a) - rank(b)))
      if (!this.dropped.has(actual) && (await this.serves(actual, object, previous))) return actual;
    return undefined;
  }

  private async want(object: TableObject): Promise<void> {
    const previous = this.previousOf(object);
    const actual = await this.matching(object, previous);
    if (!actual) {
      const namesake =
        byName(this.actual.parts, object.name) ??
        (object.kind === 'primary' ? this.actual.parts.find(({ kind }) => kind === 'primary') : undefined);
      // An object that is only in the way under its old name is renamed by its own step.
      const isMoving =
        namesake && this.table.parts.some((it) => it !== object && this.previousOf(it)?.name === namesake.name);
      const says = namesake?.isInvalid ? `The ${titleOf(this.table, object)} is invalid` : undefined;
      if (namesake && !isMoving) this.drop(namesake, previous !== undefined, says);
      return this.add(object, previous !== undefined, says);
    }
    // A rule that has not changed in the entity stays as the database has it, but for the delete rule, on which ownside relies.
    const changed = (['onDelete', 'onUpdate', 'deferral'] as const).filter(
      (rule) =>
        !object.sql &&
        actual[rule] !== object[rule] &&
        (previous ? previous[rule] !== object[rule] : rule === 'onDelete'),
    );
    const isConverted = object.kind === 'check' && actual.uses.some((name) => this.converted.includes(name));
    const hasDrifted = actual.onDelete !== object.onDelete?.replace(/\s*\(.*/, '');
    if (changed.length === 0 && !isConverted && !hasDrifted) return this.keep(actual, object);
    const isDrift = changed.length === 0 && !isConverted;
    const rules = Object.fromEntries(
      (['onUpdate', 'deferral'] as const).map((rule) => [rule, (changed.includes(rule) ? object : actual)[rule]]),
    );
    const name = previous && previous.name !== object.name ? object.name : actual.name;
    const says = hasDrifted
      ? `The ${titleOf(this.table, actual)} is ON DELETE ${actual.onDelete}, but its entity says ${object.onDelete}`
      : undefined;
    this.drop(actual, isDrift, says);
    this.add({ ...object, ...rules, name }, isDrift, says);
  }

  private imply(object: TableObject): void {
    const link = this.table.parts.find(
      ({ kind, columns }) => kind === 'foreign' && sameList(object.columns.slice(0, columns.length), columns),
    );
    const own = link?.columns ?? object.columns.slice(0, 1);
    const isServed = this.actual.parts.some(
      (it) =>
        it.kind !== 'foreign' &&
        it.kind !== 'check' &&
        it.isPlain &&
        !this.dropped.has(it) &&
        sameSet(it.columns.slice(0, own.length), own),
    );
    // A foreign key that has always gone without one is for `check` to mention, and is no change.
    const isOld = this.previousOf(object) && own.every((name) => byName(this.actual.columns, name));
    if (!isServed && !isOld) this.add(object, this.previousOf(object) !== undefined);
  }

  private keep(actual: ActualObject, object: TableObject): void {
    if (this.kept.has(actual)) return;
    this.kept.add(actual);
    const previous = this.previousOf(object);
    if (previous?.name !== actual.name || object.name === actual.name) return;
    // A table that is renamed keeps objects whose names were chosen by hand.
    if (object.kind === 'primary' && isSame(this.actual.was, this.table)) return;
    const rename = (from: string, to: string): string[] => [
      actual.isConstraint
        ? alterTable(this.table, `rename constraint ${quote(from)} to ${quote(to)}`)
        : `alter index ${sqlName({ schema: this.table.schema, name: from })} rename to ${quote(to)};`,
    ];
    this.steps.push({
      phase: 'rename',
      subject: `rename ${titleOf(this.table, actual)}`,
      says: `The ${titleOf(this.table, actual)} is now called ${quote(object.name)}`,
      ...reversible(actual.name, object.name, rename),
      when: hasObject(this.table, actual),
    });
  }

  private drop(object: ActualObject, isDrift: boolean, says?: string): void {
    if (this.dropped.has(object)) return;
    this.dropped.add(object);
    const step = dropObjectStep(this.actual, object, isDrift);
    this.steps.push({ ...step, says: says ?? step.says });
  }

  private add(object: TableObject, isDrift: boolean, says?: string): void {
    const step = addObjectStep(this.table, object, false);
    const lock = lockOf(this.actual, object, this.comparison);
    // The rows as they are now say nothing of a column that the same migration converts.
    const isMoot = this.converted.some((name) => object.columns.includes(name) || object.expression?.includes(name));
    const hazards = [isMoot ? { ...lock, obstacles: undefined } : lock];
    this.steps.push({ ...step, says: says ?? step.says, isDrift, hazards });
  }
}
