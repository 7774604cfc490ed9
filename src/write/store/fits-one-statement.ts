// Whether a row can be written unread, by a statement that itself finds and judges the rows that the input names.
// It can if the statement decides access alone, no code sees the row, the table is plain, and the write stays in its row.

import { isStored, presetsOf, relationsOf } from '../../model/entities.js';
import type { Column, Entity, StoredMember } from '../../model/model.js';
import { traitsOf } from '../../model/table-traits.js';
import { parentSpelling } from '../../sql/select/parent-spelling.js';
import { includesAll, remember } from '../../util/collections.js';
import { overlaps, updateOf } from '../changes/cascades.js';
import type { Input } from '../input/drafts.js';
import type { UnitOfWork } from '../unit-of-work.js';

type Write = 'create' | 'update';

const plainMembers = {
  create: new WeakMap<Entity, Map<string, StoredMember>>(),
  update: new WeakMap<Entity, Map<string, StoredMember>>(),
};

export function fitsOneStatement(unit: UnitOfWork, entity: Entity, write: Write, input: unknown): boolean {
  if (unit.retryStrategy.hasFailed || !decidesAlone(unit, entity, write) || isSeenByCode(unit, entity, write))
    return false;
  const plain = remember(plainMembers[write], entity, () => {
    const members = isPlainTable(entity, write) ? membersWithinRow(unit, entity, write) : [];
    return new Map(members.filter((it) => !isGuarded(entity, it, write)).map((it) => [it.name, it]));
  });
  const given = Object.entries(input ?? {}).filter(([, value]) => value !== undefined);
  const fits = ([name, value]: [string, unknown]): boolean =>
    plain.get(name)?.kind === 'field' || (plain.has(name) && Boolean((value as Input | null)?.connect));
  return given.length > 0 && given.every(fits);
}

/** Whether the row's rule, as one condition on the present rows, is all that decides access. */
function decidesAlone({ engine, access, policy }: UnitOfWork, entity: Entity, write: Write): boolean {
  if (engine.rowSecurity || entity.rowSecurity || !access.isSettled) return false;
  return policy.onRows(entity, write) !== false && !(write === 'update' && access.hasTransitions(entity));
}

/** The statement would tell whether a concealed value changes, and it asks no field's rule. */
function isGuarded({ properties, members }: Entity, { columns }: StoredMember, write: Write): boolean {
  return [...properties.values(), ...[...members.values()].filter(isStored)].some(
    (it) => overlaps(it.columns, columns) && (it.access || (write === 'update' && (it.hidden || it.createOnly))),
  );
}

/** By a hook, a validator or a feature. An application may register a subscriber at any time, so this is not cached. */
function isSeenByCode(unit: UnitOfWork, entity: Entity, write: Write): boolean {
  if (unit.usesInstance(entity, write) || entity.validate) return true;
  return entity.features.some(({ settleDraft, sharedValues }) => settleDraft && !sharedValues);
}

/** A statement that finds no row must leave no trace, since the rows are then read and the write is made anew. */
function isPlainTable(entity: Entity, write: Write): boolean {
  const { table, key, columns } = entity;
  const { rules, skips, hasHeirs, showsVersions, statementTriggers } = traitsOf(table);
  const command = write === 'create' ? 'insert' : 'update';
  const isIntercepted = rules[command] || [...skips, ...statementTriggers].includes(command);
  const inherits = hasHeirs || entity.base || entity.subtypes.length > 0 || entity.discriminator;
  const hasRealRows = table.traits && showsVersions && !table.query && key.length > 0;
  if (isIntercepted || inherits || !hasRealRows) return false;
  return write === 'create' ? columns.every(({ nextValue }) => nextValue === undefined) : !table.cannotLock;
}

/** The members whose write reaches no other row and no other member. None if what the server sets besides does. */
function membersWithinRow({ engine }: UnitOfWork, entity: Entity, write: Write): StoredMember[] {
  // A row that joins an ordered list takes its position from the list's other rows.
  const ordering = relationsOf(entity).flatMap(({ position, near }) => (position ? near : []));
  if (write === 'create' && ordering.length > 0) return [];
  const links = write === 'update' ? [...linksOf(entity), ...ordering] : [];
  const stamps = [
    ...presetsOf(entity, write).flatMap(({ columns }) => columns),
    ...(write === 'update' ? (engine.lifecycle.bulkStamps(entity)?.keys() ?? []) : []),
  ];
  if (overlaps(updateOf(entity, stamps).columns ?? [], links)) return [];
  const members = [...entity.members.values()].filter(isStored);
  return members.filter((it) => !overlaps(it.columns, [...links, ...stamps]) && setsOwnColumns(entity, it, write));
}

/** An update of one of these columns hides the row, or reaches other rows. */
function linksOf({ hasUnseenCascades, uniques, key, referrers, softDelete }: Entity): Column[] {
  return [
    ...(hasUnseenCascades ? uniques : [key]),
    ...referrers.map(({ far }) => far),
    softDelete?.columns ?? [],
  ].flat();
}

function setsOwnColumns(entity: Entity, member: StoredMember, write: Write): boolean {
  const { columns } = member;
  if (columns.some((it) => it.readOnly || it.expression)) return false;
  if (relationsOf(entity).some((it) => it !== member && overlaps(it.columns, columns))) return false;
  if (member.kind !== 'relation') return member.kind === 'field';
  // Whether a row stays under its parent must show in one column's text.
  if (write === 'update' && (columns.length > 1 || parentSpelling(member).length > 0)) return false;
  return !member.when && includesAll(member.target.key, member.far);
}
