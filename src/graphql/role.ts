import type { GraphQLField } from 'graphql';
import type { Field, Hop, Member } from '../model/model.js';

/** What a generated field reads. A field without a role is the application's own. */
export type Role =
  | Member
  | { kind: 'lookup'; hop: Hop }
  | { kind: 'root list'; hop: Hop }
  /** A SQL function that has a statement of its own. `subject` is what it needs of its row. */
  | { kind: 'function'; subject?: Field }
  /** A field of a connection, a payload or the like, which only hands on a part of its parent. */
  | { kind: 'part' };

export const PART: Role = { kind: 'part' };

export function roleOf(field: GraphQLField<unknown, unknown>): Role | undefined {
  return field.extensions.ownside as Role | undefined;
}
