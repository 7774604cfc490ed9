import { IDEMPOTENCY_TABLE } from '../database/own-tables.js';
import type { Column, Model, Table } from '../model/model.js';

/** An object that one of ownside's features needs, and that no entity describes. */
export interface Addition {
  /**
   * A `trigger` is a trigger function of this name, with the triggers that call it. Make the function with `create or
   * replace`, since it outlasts a trigger that is dropped by hand.
   */
  kind: 'table' | 'index' | 'trigger';
  /** Unquoted. A migration drops what it made under this name once the addition is gone, or its SQL differs. */
  name: string;
  /** The table that an index or a trigger is on. */
  on?: Table;
  create: string[];
  /**
   * The option that would give wrong answers without it, as the subject of a sentence. Start-up then stops while the
   * addition is missing or stale. Name a required function's triggers after it, with one more word: `name_insert`.
   */
  requiredBy?: string;
  /** Brings the stored rows up to date, each time that a required addition is made. */
  fill?: string[];
  /** A required addition is made and filled again when one of these columns gets another type. */
  uses?: readonly Column[];
  /** What stored rows hold in a new required column of `on`, until the addition gives them their values. */
  placeholder?: { column: string; sql: string };
}

/** The options that add to the schema. */
export interface AdditionOptions {
  idempotency?: boolean;
}

/** What `migrate create` makes, and `check` looks for, beside the entities' own tables. */
export function additionsOf(model: Model, options: AdditionOptions): Addition[] {
  const ofFeatures = model.entities.flatMap((entity) => entity.features.flatMap((it) => it.additions?.(entity) ?? []));
  return [...ofFeatures, ...(options.idempotency ? [IDEMPOTENCY_TABLE] : [])];
}
