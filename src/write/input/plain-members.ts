// What may be written directly: the columns of a plain table for which nothing has to be read or decided beforehand.

import { isStored, relationsOf } from '../../model/entities.js';
import type { Column, Entity, Field, Relation } from '../../model/model.js';
import { traitsOf } from '../../model/table-traits.js';
import { parentSpelling } from '../../sql/select/parent-spelling.js';
import { includesAll, remember } from '../../util/collections.js';
import { generatedColumns, overlaps } from '../changes/cascades.js';

export type DirectWrite = 'create' | 'update';

export interface PlainMembers {
  /** By GraphQL name. */
  members: ReadonlyMap<string, Field | Relation>;
  /** An update of one of these hides the row, or reaches others. */
  links: readonly Column[];
  /** A create must fill these. */
  required: readonly Column[];
}

const known = {
  create: new WeakMap<Entity, PlainMembers | null>(),
  update: new WeakMap<Entity, PlainMembers | null>(),
};

/** Null if the entity has no direct writes of this kind. */
export function plainMembersOf(entity: Entity, write: DirectWrite): PlainMembers | null {
  return remember(known[write], entity, () => (isPlain(entity, write) ? membersOf(entity, write) : null));
}

function isPlain(entity: Entity, write: DirectWrite): boolean {
  const { table, key, columns } = entity;
  const { rules, skips, hasHeirs, showsVersions, statementTriggers } = traitsOf(table);
  const command = write === 'create' ? 'insert' : 'update';
  // A direct write that finds no row must leave no trace, since the drafts then take over.
  const isIntercepted = rules[command] || skips.includes(command) || statementTriggers.includes(command) || hasHeirs;
  const isSpecial = entity.base || entity.subtypes.length > 0 || entity.discriminator || entity.rowSecurity;
  if (!table.traits || !showsVersions || table.query || isIntercepted || isSpecial || entity.validate) return false;
  if (key.length === 0) return false;
  if (write === 'create') return columns.every(({ nextValue }) => nextValue === undefined);
  return (
    !table.cannotLock && !overlaps([...generatedColumns(entity), ...(entity.version?.columns ?? [])], linksOf(entity))
  );
}

function linksOf(entity: Entity): Column[] {
  return [
    ...(entity.unseenCascades ? entity.uniques : [entity.key]),
    ...entity.referrers.map(({ far }) => far),
    entity.softDelete?.columns ?? [],
  ].flat();
}

function membersOf(entity: Entity, write: DirectWrite): PlainMembers {
  const relations = relationsOf(entity);
  const served = [...entity.members.values()].filter(isStored);
  const watched = [...entity.properties.values(), ...served].flatMap((it) =>
    it.access || it.preset || (write === 'update' && (it.hidden || it.createOnly)) ? it.columns : [],
  );
  const links = linksOf(entity);
  const plain = served.filter((member): member is Field | Relation => {
    const { columns } = member;
    if (overlaps(columns, watched) || columns.some((it) => it.readOnly || it.expression)) return false;
    if (relations.some((it) => it !== member && overlaps(it.columns, columns))) return false;
    if (write === 'update' && overlaps(columns, links)) return false;
    if (member.kind !== 'relation') return member.kind === 'field';
    // Whether a row stays where it is must show in one column's text.
    if (write === 'update' && (columns.length > 1 || parentSpelling(member).length > 0)) return false;
    return !member.when && includesAll(member.target.key, member.far);
  });
  return {
    members: new Map(plain.map((member) => [member.name, member])),
    links,
    required: entity.columns.filter(({ nullable, hasDefault, readOnly }) => !nullable && !hasDefault && !readOnly),
  };
}
