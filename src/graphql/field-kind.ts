import type { GraphQLField } from 'graphql';
import type { OwnsideError } from '../model/errors.js';
import type { Address } from '../model/keys/node-ids.js';
import type { Entity, Field, Hop, Member } from '../model/model.js';

/** A root field whose arguments name rows of any type: one, or a list in which some may be malformed. */
export interface Addressed {
  kind: 'addressed';
  addressesIn(args: Record<string, unknown>): Address | (Address | OwnsideError)[];
}

/** What a generated field reads. A field without a field kind is the application's own. */
export type FieldKind =
  | Member
  | { kind: 'lookup'; hop: Hop }
  | { kind: 'root list'; hop: Hop }
  | Addressed
  /** A SQL function that has a statement of its own. `subject` holds the columns that the function needs of its row. */
  | { kind: 'function'; subject?: Field }
  /** Any other generated field: a mutation, or a field of a connection or a payload. `written` marks a payload's own rows. */
  | { kind: 'wrapper'; written?: Entity };

export const WRAPPER: FieldKind = { kind: 'wrapper' };

export function kindOf(field: GraphQLField<unknown, unknown>): FieldKind | undefined {
  return field.extensions.ownside as FieldKind | undefined;
}
