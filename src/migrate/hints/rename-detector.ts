import type { NamingStrategy } from '@mikro-orm/core';
import { SetupError } from '../../model/errors.js';
import { assertKnown } from '../../model/suggest.js';
import { applyRename } from '../plan/rename-steps.js';
import type { Move, Rename, Resolution, Schemas } from '../plan/step.js';
import { byName, type Column, find, type Named, type Schema, type Table } from '../schema/schema.js';

/** A `--rename`, a `--fill` or a `--using`. */
export interface Hint {
  text: string;
  entity: string;
  /** What follows the entity: a property, or that and a label. */
  path: string;
  value: string;
}

/** Puts a question that takes yes or no. */
export type Prompt = (question: string) => Promise<boolean>;

export const isPivot = ({ entities }: Table): boolean => entities?.[0]?.includes('.') ?? false;
export const propertiesOf = ({ columns }: Table): string[] => columns.map((it) => it.property ?? it.name);

/** The renames found so far, and the schemas as they leave them. */
export class RenameDetector implements Resolution {
  readonly renames: Rename[] = [];
  readonly moves: Move[] = [];
  readonly fills = new Map<string, string>();
  readonly usings = new Map<string, string>();
  /** Each guess that nobody confirmed, with its other reading. */
  readonly guesses: string[] = [];
  readonly desired: Schema;
  readonly previous: Schema;
  readonly actual: Schema;
  /** What the user has said is dropped. A label is its column's title with the label after it. */
  readonly dropped = new Set<Table | Column | string>();
  /** From an old name to the new, for `Entity` and for `Entity.property` under the entity's new name. */
  readonly newNames = new Map<string, string>();

  constructor(
    { desired, previous, actual }: Schemas,
    readonly naming: NamingStrategy,
    readonly ask: Prompt | undefined,
  ) {
    this.desired = desired;
    [this.previous, this.actual] = structuredClone([previous, actual]);
  }

  add(rename: Rename): boolean {
    const [inPrevious, inActual] = [applyRename(this.previous, rename), applyRename(this.actual, rename)];
    if (inPrevious || inActual) this.renames.push(rename);
    return inPrevious || inActual;
  }

  /** Adds a rename that the user asked for. Ignoring it would drop the old column or table. */
  insist({ text }: Hint, rename: Rename): void {
    const columns = 'of' in rename ? find(this.actual.tables, rename.of)?.columns : undefined;
    const has = (it: Named | string): unknown =>
      typeof it === 'string' ? byName(columns, it) : find(this.actual.tables, it);
    if ((has(rename.from) && has(rename.to)) || !this.add(rename))
      throw new SetupError(
        `${text} cannot be done, since a ${rename.kind} has the new name already; rename or remove that in a migration of its own.`,
      );
  }

  /** Asks the user, on a terminal. Otherwise takes the usual reading, and warns of the other. `ifDropped` ends a sentence. */
  async confirm(old: string, now: string, isUsual: boolean, ifDropped: string): Promise<boolean> {
    if (this.ask) return this.ask(`Was ${old} renamed to ${now}?`);
    this.guesses.push(
      isUsual
        ? `${old} is taken to be renamed to ${now}, so its values are kept; --rename ${old}=${now} confirms that. To drop it and add ${now} empty, use --rename ${old}= instead.`
        : `${old} is taken to be dropped and ${now} to be added, ${ifDropped}. If it was renamed, use --rename ${old}=${now}.`,
    );
    return isUsual;
  }

  /** An entity's table, by the entity's old name or its new one. */
  tableOf(entity: string): Table {
    const name = this.newNames.get(entity) ?? entity;
    const table = this.desired.tables.find((it) => it.entities?.includes(name)) ?? byName(this.desired.tables, name);
    const known = this.desired.tables.flatMap((it) => (isPivot(it) ? [] : (it.entities ?? [])));
    if (!table) assertKnown([entity], known, 'an entity');
    return table as Table;
  }
}
