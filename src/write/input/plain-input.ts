// The arguments of a direct write. Whatever is unusual or wrong in them gives undefined, and is left to the drafts.

import { OwnsideError } from '../../model/errors.js';
import { decodeId } from '../../model/keys/ids.js';
import type { Cell, Column, Entity, Relation, Tuple } from '../../model/model.js';
import { at, isRecord } from '../../util/collections.js';
import type { UnitOfWork } from '../unit-of-work.js';
import type { Draft } from './draft.js';
import { draftValue } from './draft-value.js';
import { Drafts, type Input } from './drafts.js';
import type { PlainMembers } from './plain-members.js';

/** The key of the row that each relation is to be connected to. */
export type Targets = ReadonlyMap<Relation, Tuple>;

/** The key that an update names, and the version if it names one. */
export function soughtRow(entity: Entity, { id, version }: Input): Map<Column, Cell> | undefined {
  return unlessRefused(() => {
    const cells = new Map(decodeId(entity, id).map((cell, index) => [at(entity.key, index), cell]));
    const column = entity.version?.column;
    if (!column || version === undefined || version === null) return cells;
    const text = column.type.toText(version);
    return column.type.misfit(text) ? undefined : cells.set(column, text);
  });
}

/** Gives the draft its values, those of its foreign keys too. */
export async function readPlainInput(
  unit: UnitOfWork,
  draft: Draft,
  { members }: PlainMembers,
  input: unknown,
): Promise<Targets | undefined> {
  const given = Object.entries(input ?? {}).filter(([, value]) => value !== undefined);
  const targets = new Map<Relation, Tuple>();
  for (const [name, value] of given) {
    const member = members.get(name);
    if (!member) return undefined;
    if (member.kind === 'field') continue;
    const { target, near, far } = member;
    const id = only(only(value, 'connect'), 'id');
    const key = id === undefined ? id : unlessRefused(() => decodeId(target, id));
    if (!key || near.some((column) => draft.given.has(column))) return undefined;
    targets.set(member, key);
    for (const [index, column] of near.entries()) {
      draft.values.set(column, at(key, target.key.indexOf(at(far, index))));
      draft.given.set(column, [...draft.path, name, 'connect']);
    }
  }
  const drafts = new Drafts(unit);
  const validations = given.flatMap(([name, value]) => {
    const member = members.get(name);
    return (member?.kind === 'field' && draftValue(drafts, draft, member, value, [...draft.path, name])) || [];
  });
  if (validations.length > 0) await Promise.all(validations);
  return drafts.hasFaults ? undefined : targets;
}

/** The value of an input that has this one field and no other. */
function only(input: unknown, name: string): unknown {
  return isRecord(input) && Object.keys(input).length === 1 ? (input[name] ?? undefined) : undefined;
}

function unlessRefused<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof OwnsideError) return undefined;
    throw error;
  }
}
