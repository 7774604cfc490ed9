// Whether a row can be written unread, by a statement that itself finds and judges the rows that the input names.

import { isStored, presetsOf, relationsOf } from '../../model/entities.js';
import type { Column, Entity, StoredMember } from '../../model/model.js';
import { traitsOf } from '../../model/table-traits.js';
import { parentSpelling } from '../../sql/select/parent-spelling.js';
import { includesAll, remember } from '../../util/collections.js';
import { generatedColumns, overlaps } from '../changes/cascades.js';
import type { Input } from '../input/drafts.js';
import type { UnitOfWork } from '../unit-of-work.js';

type Write = 'create' | 'update';

const plainMembers = {
  create: new WeakMap<Entity, Map<string, StoredMember>>(),
  update: new WeakMap<Entity, Map<string, StoredMember>>(),
};

export function fitsOneStatement(unit: UnitOfWork, entity: Entity, write: Write, input: unknown): boolean {
  const { retryStrategy, engine, access, policy } = unit;
  if (retryStrategy.hasFailed || engine.rowSecurity || !access.isSettled) return false;
  if (policy.onRows(entity, write) === false || (write === 'update' && access.hasTransitions(entity))) return false;
  // An application may register a subscriber at any time, so this is asked anew.
  if (unit.usesInstance(entity, write)) return false;
  const plain = remember(plainMembers[write], entity, () => findPlainMembers(unit, entity, write));
  const given = Object.entries(input ?? {}).filter(([, value]) => value !== undefined);
  const fits = ([name, value]: [string, unknown]): boolean =>
    plain.get(name)?.kind === 'field' || (plain.has(name) && Boolean((value as Input | null)?.connect));
  return given.length > 0 && given.every(fits);
}

/** The members that one statement can write, by name. */
function findPlainMembers(unit: UnitOfWork, entity: Entity, write: Write): Map<string, StoredMember> {
  const links = write === 'update' ? linksOf(entity) : [];
  const stamps = [
    ...presetsOf(entity, write).flatMap(({ columns }) => columns),
    ...(write === 'update' ? (unit.engine.lifecycle.bulkStamps(entity)?.keys() ?? []) : []),
  ];
  const mustRead =
    !isPlainTable(entity, write) ||
    entity.validate ||
    entity.features.some(({ settleDraft, sharedValues }) => settleDraft && !sharedValues) ||
    overlaps([...stamps, ...generatedColumns(entity), ...(entity.version?.columns ?? [])], links);
  const excluded = [...links, ...stamps, ...guardedColumns(entity, write)];
  const members = mustRead ? [] : [...entity.members.values()].filter(isStored);
  const plain = members.filter((it) => !overlaps(it.columns, excluded) && setsOwnColumns(entity, it, write));
  return new Map(plain.map((member) => [member.name, member]));
}

/** A statement that finds no row must leave no trace, since the rows are then read and the write is made anew. */
function isPlainTable(entity: Entity, write: Write): boolean {
  const { table, key, columns } = entity;
  const { rules, skips, hasHeirs, showsVersions, statementTriggers } = traitsOf(table);
  const command = write === 'create' ? 'insert' : 'update';
  if (rules[command] || skips.includes(command) || statementTriggers.includes(command) || hasHeirs) return false;
  if (entity.base || entity.subtypes.length > 0 || entity.discriminator || entity.rowSecurity) return false;
  if (!table.traits || !showsVersions || table.query || key.length === 0) return false;
  return write === 'create' ? columns.every(({ nextValue }) => nextValue === undefined) : !table.cannotLock;
}

/** An update of one of these columns hides the row, or reaches other rows. */
function linksOf({ hasUnseenCascades, uniques, key, referrers, softDelete }: Entity): Column[] {
  return [
    ...(hasUnseenCascades ? uniques : [key]),
    ...referrers.map(({ far }) => far),
    softDelete?.columns ?? [],
  ].flat();
}

/** The statement would tell whether a concealed value changes, and it asks no field's rule. */
function guardedColumns({ properties, members }: Entity, write: Write): Column[] {
  return [...properties.values(), ...[...members.values()].filter(isStored)].flatMap((it) =>
    it.access || (write === 'update' && (it.hidden || it.createOnly)) ? it.columns : [],
  );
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
