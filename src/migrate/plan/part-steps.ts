// Constraints and indexes. One that the entities never described is left alone, though it may be what they now ask for.

import { quote } from '../../model/quote.js';
import { sameSet } from '../../util/collections.js';
import { addPart, alterTable, columnList, dropPart, hasPart, literalsIn, not } from '../schema/ddl.js';
import type { StoredPart, StoredTable } from '../schema/read-stored.js';
import { byName, find, isSame, type Named, type Part, sameList, sqlName, type Table } from '../schema/schema.js';
import type { Comparison, Hazard, Step } from './step.js';

const NOUNS = {
  primary: 'primary key',
  unique: 'unique constraint',
  index: 'index',
  foreign: 'foreign key',
  check: 'check',
  other: 'object',
};

const titleOf = (table: Named, { kind, name }: Part): string => `${NOUNS[kind]} ${quote(name)} of ${sqlName(table)}`;
const isLink = (a: Part, b: Part): boolean => {
  const pairs = ({ columns, targetColumns }: Part): string[] =>
    columns.map((name, index) => JSON.stringify([name, targetColumns?.[index]]));
  return a.kind === 'foreign' && b.kind === 'foreign' && isSame(a.target, b.target) && sameSet(pairs(a), pairs(b));
};

/** Whether two descriptions are of one part, whose name or rules may have changed. */
function isVersionOf(a: Part, b: Part): boolean {
  if (a.kind !== b.kind) return false;
  if (a.kind === 'foreign') return isLink(a, b);
  if (a.kind === 'check') return a.expression === b.expression;
  return a.sql || b.sql ? a.sql === b.sql : sameList(a.columns, b.columns);
}

export function dropPartStep(table: StoredTable, part: StoredPart, isRepair = false): Step {
  return {
    phase: part.kind === 'foreign' ? 'drop foreign key' : 'drop part',
    subject: `drop ${titleOf(table.was, part)}`,
    says: `The ${titleOf(table.was, part)} is not as the entities describe it`,
    sql: [dropPart(table.was, part.name, part.isConstraint)],
    undo: [part.create],
    when: hasPart(table.was, part),
    isRepair,
  };
}

/** `stored` is left out for a table that the same migration makes. */
export function addPartStep(table: Named, part: Part, stored?: StoredTable, comparison?: Comparison): Step {
  const isConstraint = part.sql ? /^alter\b/i.test(part.sql) : part.kind !== 'index';
  return {
    phase: part.kind === 'foreign' ? 'add foreign key' : 'add part',
    subject: titleOf(table, part),
    says: `The ${titleOf(table, part)} does not exist`,
    sql: [addPart(table, part)],
    undo: stored || part.kind === 'foreign' ? [dropPart(table, part.name, isConstraint)] : [],
    when: not(hasPart(table, part)),
    hazards: stored && comparison ? [lockOf(stored, part, comparison)] : [],
  };
}

const CONCURRENTLY =
  'make it with "create index concurrently", in a migration of its own whose isTransactional() returns false';

/** The hazard of a step that reads a table in order to index it or to check it. */
export const readsAll = (table: StoredTable, safer = CONCURRENTLY): Hazard => ({
  kind: 'lock',
  table: table.was,
  text: `reads all of ${sqlName(table)}, which is locked against writes meanwhile; on a large table, ${safer}`,
});

function lockOf(table: StoredTable, part: Part, { stored }: Comparison): Hazard {
  const from = sqlName(table.was);
  const old = (holder: StoredTable | undefined, columns: readonly string[] = []): string =>
    columnList(columns.map((it) => byName(holder?.columns, it)?.was ?? it));
  const own = old(table, part.columns);
  const target = part.target && find(stored.tables, part.target);
  const present = `select from ${from} where (${own}) is not null`;
  const obstacles = {
    primary: `${present} group by ${own} having count(*) > 1`,
    unique: `${present} group by ${own} having count(*) > 1`,
    check: `select from ${from} where not (${part.expression})`,
    foreign: target
      ? `select from ${from} own where (${own}) is not null and not exists (select from (select ${old(target, part.targetColumns)} from ${sqlName(target.was)}) far where far = row(${part.columns.map((it) => `own.${old(table, [it])}`).join(', ')}))`
      : present,
  }[part.kind as string];
  const isChecked = part.kind === 'foreign' || part.kind === 'check';
  const safer = isChecked ? 'add it NOT VALID, and validate it in another migration' : CONCURRENTLY;
  return { ...readsAll(table, safer), obstacles: part.sql ? undefined : obstacles };
}

export class PartChanges {
  readonly steps: Step[] = [];
  /** The stored parts that a step drops. */
  readonly dropped = new Set<StoredPart>();
  private readonly kept = new Set<StoredPart>();
  private readonly comparison: Comparison;
  private readonly table: Table;
  private readonly stored: StoredTable;
  private readonly known: readonly Part[];
  /** The columns whose values are converted or relabelled, so that their checks must be made anew. */
  private readonly converted: readonly string[];

  constructor(comparison: Comparison, table: Table, stored: StoredTable, converted: readonly string[]) {
    this.comparison = comparison;
    this.table = table;
    this.stored = stored;
    this.known = find(comparison.known.tables, table)?.parts ?? [];
    this.converted = converted;
  }

  async compare(): Promise<this> {
    for (const part of this.table.parts.filter(({ isImplied }) => !isImplied)) await this.want(part);
    const implied = this.table.parts.filter(({ isImplied }) => isImplied);
    for (const part of implied) {
      const made = byName(this.stored.parts, this.knownAs(part)?.name ?? part.name);
      if (made && sameList(made.columns, part.columns)) this.keep(made, part);
    }
    for (const part of this.known) {
      const stored =
        byName(this.stored.parts, part.name) ?? (part.isImplied ? undefined : await this.matching(part, part));
      if (stored && stored.kind !== 'other' && !this.kept.has(stored)) this.drop(stored, false);
    }
    for (const part of implied) this.imply(part);
    return this;
  }

  private knownAs(part: Part): Part | undefined {
    const versions = this.known.filter((it) => isVersionOf(it, part));
    return byName(versions, part.name) ?? versions[0];
  }

  /** Whether a stored part does the work of a described one. `known` settles what cannot be compared. */
  private async serves(stored: StoredPart, part: Part, known: Part | undefined): Promise<boolean> {
    if (part.sql) return stored.name === part.name && (known !== undefined || !byName(this.known, part.name));
    if (part.kind === 'foreign') return isLink(stored, part);
    if (part.kind === 'index')
      return stored.kind === 'index' && stored.isPlain && sameList(stored.columns, part.columns);
    if (part.kind !== 'check') {
      // A pulled key may be a unique index.
      const isKind = stored.kind === part.kind || (stored.kind === 'unique' && known !== undefined);
      return isKind && stored.isPlain && sameSet(stored.columns, part.columns);
    }
    if (stored.kind !== 'check') return false;
    const same = await this.comparison.spelling.same(
      stored.expression ?? '',
      part.expression ?? '',
      'boolean',
      this.stored.columns,
    );
    return (
      same ??
      (known !== undefined &&
        stored.name === known.name &&
        sameSet(literalsIn(stored.expression ?? ''), literalsIn(part.expression ?? '')))
    );
  }

  private async matching(part: Part, known: Part | undefined): Promise<StoredPart | undefined> {
    const rank = (it: StoredPart): number =>
      it.name === (known ?? part).name ? 0 : it.kind === part.kind && it.onDelete === part.onDelete ? 1 : 2;
    for (const stored of this.stored.parts.toSorted((a, b) => rank(a) - rank(b)))
      if (!this.dropped.has(stored) && (await this.serves(stored, part, known))) return stored;
    return undefined;
  }

  private async want(part: Part): Promise<void> {
    const known = this.knownAs(part);
    const stored = await this.matching(part, known);
    if (!stored) {
      const namesake =
        byName(this.stored.parts, part.name) ??
        (part.kind === 'primary' ? this.stored.parts.find(({ kind }) => kind === 'primary') : undefined);
      // One that is only in the way under its old name is renamed by its own step.
      const isMoving =
        namesake && this.table.parts.some((it) => it !== part && this.knownAs(it)?.name === namesake.name);
      if (namesake && !isMoving) this.drop(namesake, known !== undefined);
      return this.add(part, known !== undefined);
    }
    // A rule that has not changed in the entity stays as the database has it, but for the delete rule, on which ownside relies.
    const changed = (['onDelete', 'onUpdate', 'deferral'] as const).filter(
      (rule) => !part.sql && stored[rule] !== part[rule] && (known ? known[rule] !== part[rule] : rule === 'onDelete'),
    );
    const isConverted = part.kind === 'check' && stored.uses.some((name) => this.converted.includes(name));
    const hasDrifted = stored.onDelete !== part.onDelete?.replace(/\s*\(.*/, '');
    if (changed.length === 0 && !isConverted && !hasDrifted) return this.keep(stored, part);
    const isRepair = changed.length === 0 && !isConverted;
    const rules = Object.fromEntries(
      (['onUpdate', 'deferral'] as const).map((rule) => [rule, (changed.includes(rule) ? part : stored)[rule]]),
    );
    const name = known && known.name !== part.name ? part.name : stored.name;
    const says = hasDrifted
      ? `The ${titleOf(this.table, stored)} is ON DELETE ${stored.onDelete}, but its entity says ${part.onDelete}`
      : undefined;
    this.drop(stored, isRepair, says);
    this.add({ ...part, ...rules, name }, isRepair, says);
  }

  private imply(part: Part): void {
    const link = this.table.parts.find(
      ({ kind, columns }) => kind === 'foreign' && sameList(part.columns.slice(0, columns.length), columns),
    );
    const own = link?.columns ?? part.columns.slice(0, 1);
    const isServed = this.stored.parts.some(
      (it) =>
        it.kind !== 'foreign' &&
        it.kind !== 'check' &&
        it.isPlain &&
        !this.dropped.has(it) &&
        sameSet(it.columns.slice(0, own.length), own),
    );
    // A foreign key that has always gone without one is for `check` to mention, and is no change.
    const isOld = this.knownAs(part) && own.every((name) => byName(this.stored.columns, name));
    if (!isServed && !isOld) this.add(part, this.knownAs(part) !== undefined);
  }

  private keep(stored: StoredPart, part: Part): void {
    if (this.kept.has(stored)) return;
    this.kept.add(stored);
    const known = this.knownAs(part);
    if (known?.name !== stored.name || part.name === stored.name) return;
    // A table that is renamed keeps parts whose names were chosen by hand.
    if (part.kind === 'primary' && isSame(this.stored.was, this.table)) return;
    const rename = (from: string, to: string): string[] => [
      stored.isConstraint
        ? alterTable(this.table, `rename constraint ${quote(from)} to ${quote(to)}`)
        : `alter index ${sqlName({ schema: this.table.schema, name: from })} rename to ${quote(to)};`,
    ];
    this.steps.push({
      phase: 'rename',
      subject: `rename ${titleOf(this.table, stored)}`,
      says: `The ${titleOf(this.table, stored)} is now called ${quote(part.name)}`,
      sql: rename(stored.name, part.name),
      undo: rename(part.name, stored.name),
      when: hasPart(this.table, stored),
    });
  }

  private drop(part: StoredPart, isRepair: boolean, says?: string): void {
    if (this.dropped.has(part)) return;
    this.dropped.add(part);
    const step = dropPartStep(this.stored, part, isRepair);
    this.steps.push({ ...step, says: says ?? step.says });
  }

  private add(part: Part, isRepair: boolean, says?: string): void {
    const step = addPartStep(this.table, part, this.stored, this.comparison);
    // The rows as they are now say nothing of a column that the same migration converts.
    const isMoot = this.converted.some((name) => part.columns.includes(name) || part.expression?.includes(name));
    const hazards = step.hazards?.map((hazard) => (isMoot ? { ...hazard, obstacles: undefined } : hazard));
    this.steps.push({ ...step, says: says ?? step.says, isRepair, hazards });
  }
}
