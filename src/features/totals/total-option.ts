// Reads the option `total`, and refuses one that triggers could not keep equal to its list's own figure.

import { Policy } from '../../model/access/policy.js';
import { familyOf, isInverse, relationsOf, rootOf } from '../../model/entities.js';
import { SetupError } from '../../model/errors.js';
import type { Cell, Column, Entity, Filter, Inverse, StoredMember } from '../../model/model.js';
import { literal } from '../../model/quote.js';
import { assertKnown } from '../../model/suggest.js';
import type { TotalOptions } from '../../orm/options/expose.js';
import { closeColumnsOf } from '../../orm/options/member-options.js';
import { columnOf } from '../../sql/alias.js';
import { checkRule } from '../../sql/filter/check-filters.js';
import { FilterParser } from '../../sql/filter/parse-filter.js';
import { compilerOf, perType } from '../../sql/source.js';
import { allOf, type Scope, Statement } from '../../sql/statement.js';
import { TableRead } from '../../sql/table-read.js';
import { isRecord } from '../../util/collections.js';
import type { Total } from './total-group.js';

/** A trigger's SQL has no parameters. */
class InlinedStatement extends Statement {
  override bind(value: Cell): string {
    return value === null ? 'null' : literal(value);
  }
}

export function declareTotal(entity: Entity, member: StoredMember, options: TotalOptions): Total {
  const title = `The total ${entity.className}.${member.property}`;
  const column = totalColumn(title, entity, member);
  const list = listOf(title, entity, options);
  const { relation, via, target } = list;
  const sum = options.sum === undefined ? undefined : summedColumn(title, target, options.sum);
  if (sum && scaleOf(sum) > scaleOf(column))
    throw new SetupError(`${title} has fewer decimal places than ${options.sum}; give it at least as many.`);
  if (options.where !== undefined && !isRecord(options.where))
    throw new SetupError(`${title} takes a constant filter as "where", as in { status: { eq: 'paid' } }.`);
  if (options.where) checkRule(target, options.where, `in t${title.slice(1)}`, () => {});
  const filters = [list.where, options.where].filter((it) => it !== undefined);

  const row = new TableRead('c', relation.owner);
  const conditions = conditionsOn(title, row, list, filters);
  const value = sum ? `coalesce(${columnOf(row, sum)}::numeric, 0)` : '1';
  const uses = [...relation.near, ...row.columns];
  if (uses.some(({ expression }) => expression))
    throw new SetupError(`${title} can use only columns that the table of ${rootOf(row.entity).className} stores.`);

  const where = filters.length > 0 ? { and: filters } : undefined;
  Object.assign(column, { readOnly: true, hasDefault: true, total: { list: { ...list, where }, sum, uses } });
  closeColumnsOf(entity, member);
  const share = conditions.length > 0 ? `case when ${allOf(conditions)} then ${value} else 0 end` : value;
  return { title, column, relation, listed: via ? [relation.owner, target] : [target], share };
}

/** How many decimal places a column keeps. NaN if its sums are not exact, so that adding and taking away would drift. */
function scaleOf({ type }: Column): number {
  const { sql, size } = type.stored ?? type;
  if (/^int[248]$/.test(sql)) return 0;
  if (sql !== 'numeric') return Number.NaN;
  return size ? Number(/,\s*(-?\d+)/.exec(size)?.[1] ?? 0) : Infinity;
}

function totalColumn(title: string, entity: Entity, member: StoredMember): Column {
  if (member.kind !== 'field' || Number.isNaN(scaleOf(member.column)))
    throw new SetupError(`${title} needs an integer or a decimal column, as in p.integer().default(0).`);
  const { column, preset } = member;
  const links = [entity.key, ...relationsOf(entity).map(({ near }) => near), ...entity.referrers.map(({ far }) => far)];
  if (column.readOnly || column.expression || column.nextValue || preset || links.flat().includes(column))
    throw new SetupError(
      `${title} needs a column of its own in the table of ${rootOf(entity).className}: no key, version, preset or generated value.`,
    );
  return column;
}

function summedColumn(title: string, child: Entity, property: string): Column {
  assertKnown([property], [...child.properties.keys()], `a property of ${child.className}, for t${title.slice(1)}`);
  const field = child.properties.get(property);
  if (field?.kind === 'field' && !Number.isNaN(scaleOf(field.column))) return field.column;
  throw new SetupError(`${title} cannot sum ${property} exactly; make that an integer or a decimal.`);
}

function listOf(title: string, entity: Entity, { list: name, sum, where }: TotalOptions): Inverse {
  const lists = [...entity.members.values()].filter(isInverse).filter(({ kind }) => kind === 'list');
  if (typeof name !== 'string') throw new SetupError(`${title} needs a "list", as in total: { list: 'reviews' }.`);
  const names = lists.map((it) => it.name);
  assertKnown([name], names, `an inverse list of ${entity.className}, for t${title.slice(1)}`);
  const list = entity.members.get(name) as Inverse;
  const { relation, via, target } = list;
  const { owner } = relation;
  if ([entity, owner].some(({ table }) => table.query !== undefined) || entity.key.length === 0)
    throw new SetupError(
      `${title} needs ${entity.className} and ${owner.className} to be tables, the first with a key.`,
    );
  for (const { enforced, when, owner, property } of via ? [relation, via] : [relation])
    if (!enforced || when) throw new SetupError(`${title} needs a foreign key for ${owner.className}.${property}.`);
  if (via && (sum !== undefined || where || list.where || target.base || target.softDelete || target.hiddenWith))
    throw new SetupError(
      `${title} would depend on the ${target.className} rows beyond the links of "${name}"; a many-to-many can only be counted whole, with no sum, where, subtype or soft delete.`,
    );
  // A child that is hidden with this very parent changes no figure that anybody can see.
  const other = owner.hiddenWith?.find((it) => it !== relation);
  if (other)
    throw new SetupError(
      `${title} would go on counting the ${owner.className} rows that a soft delete hides through "${other.property}"; use the list's totalCount or aggregate, or take the cascade off that relation.`,
    );
  return list;
}

/** The conditions under which a child that points at the parent counts. */
function conditionsOn(title: string, row: TableRead, { via }: Inverse, filters: readonly Filter[]): string[] {
  const { entity } = row;
  const scope: Scope = { statement: new InlinedStatement(), policy: Policy.trusted, inRule: true };
  const condition = new FilterParser(scope).filter(entity, { and: filters });
  const conditions = [
    ...perType(scope, entity, row, () => []),
    ...(entity.softDelete ? [`${columnOf(row, entity.softDelete.column)} is null`] : []),
    ...(via?.near ?? []).filter(({ nullable }) => nullable).map((it) => `${columnOf(row, it)} is not null`),
    ...(condition ? [compilerOf(scope).compile(row, condition).sql] : []),
  ];
  if (scope.statement.reads.length > 0)
    throw new SetupError(
      `${title} can filter only by the columns of ${entity.className}, not by a relation or a list.`,
    );
  return conditions;
}

/** The ORM's filters are known only once every feature has been declared. */
export function assertUnfiltered({ title, listed }: Total): void {
  const filtered = listed.flatMap(familyOf).find(({ filters }) => filters.length > 0);
  if (filtered)
    throw new SetupError(
      `${title} would count the ${filtered.className} rows that a default filter of the ORM hides; use softDelete or an access rule in place of that filter.`,
    );
}

export function assertNoCycle({ title, column }: Total): void {
  const reached = new Set(column.total?.uses);
  for (const used of reached) for (const it of used.total?.uses ?? used.computedFrom ?? []) reached.add(it);
  if (reached.has(column)) throw new SetupError(`${title} depends on itself; sum or filter by another column.`);
}
