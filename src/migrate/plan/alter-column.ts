// A column that stays. Each trait has a step of its own, so that those that did not change are not touched.

import { storedName } from '../../catalog/stored-name.js';
import { literal, quote } from '../../model/quote.js';
import { alterColumn, columnComment } from '../schema/ddl.js';
import { type Column, sqlName } from '../schema/schema.js';
import { changeType } from './change-type.js';
import {
  type Change,
  type ColumnVersions,
  columnTitle,
  IN_BATCHES,
  propertyTitle,
  remade,
  rewrites,
  settingsFor,
  updateRows,
} from './column-steps.js';
import { isWiderInteger } from './conversions.js';
import { remaking } from './generated-columns.js';
import { type Comparison, type Hazard, type MigrationStep, reversible } from './step.js';

export class ColumnChanges {
  private readonly title: string;

  constructor(
    private readonly comparison: Comparison,
    private readonly it: ColumnVersions,
  ) {
    this.title = columnTitle(it.table, it.desired);
  }

  async steps(): Promise<MigrationStep[]> {
    const generation = await this.generation();
    const type = generation && this.it.desired.generated ? undefined : await changeType(this.comparison, this.it);
    const changes: Record<string, Change | undefined> = {
      generation,
      type,
      sequence: await this.sequenceWidth(type),
      numbering: this.numbering(),
      default: await this.default(type),
      nullability: this.nullability(),
      comment: this.comment(),
      'sequence name': this.sequenceName(),
    };
    return Object.entries(changes).flatMap(([trait, change]): MigrationStep | [] => {
      if (!change) return [];
      const says = `The column ${this.title} ${change.says}`;
      return { phase: 'alter column', ...change, subject: `${trait} of ${this.title}`, says };
    });
  }

  private alter(action: string): string {
    return alterColumn(this.it.table, this.it.desired.name, action);
  }

  private setDefault(value: string | undefined): string {
    return this.alter(value === undefined ? 'drop default' : `set default ${value}`);
  }

  /** PostgreSQL widens an identity's sequence with its column, and leaves a serial's as it was. */
  private async sequenceWidth(type: Change | undefined): Promise<Change | undefined> {
    const { desired, actual } = this.it;
    const target = (await this.comparison.normalizer.type(desired.type)) ?? '';
    const { sequence } = actual;
    if (!sequence || actual.numbering !== 'serial' || !isWiderInteger(target, sequence.type)) return undefined;
    return {
      says: `draws from a sequence that stops at the largest ${sequence.type}`,
      sql: [`alter sequence ${sqlName(sequence)} as ${target};`],
      undo: [`alter sequence ${sqlName(sequence)} as ${sequence.type};`],
      isDrift: type?.isDrift ?? (type === undefined && this.it.previous !== undefined),
    };
  }

  /** A sequence that was named for its table and column follows their renames. */
  private sequenceName(): Change | undefined {
    const { table, actualTable, actual } = this.it;
    const name = storedName(`${table.name}_${actual.name}_seq`);
    const { sequence } = actual;
    if (!sequence?.isOwned || sequence.name === name || sequence.name !== `${actualTable.was.name}_${actual.was}_seq`)
      return undefined;
    const rename = (from: string, to: string): string[] => [
      `alter sequence if exists ${sqlName({ schema: table.schema, name: from })} rename to ${quote(to)};`,
    ];
    return { phase: 'finish', says: 'has a sequence under its old name', ...reversible(sequence.name, name, rename) };
  }

  private numbering(): Change | undefined {
    const { table, desired, previous, actual } = this.it;
    const isChanged = previous ? previous.numbering !== desired.numbering : desired.numbering && !actual.numbering;
    if (!isChanged || actual.numbering === desired.numbering || desired.default !== undefined) return undefined;
    const [owner, column] = [sqlName(table), quote(desired.name)];
    const sequence = sqlName(
      actual.sequence ?? { schema: table.schema, name: storedName(`${table.name}_${desired.name}_seq`) },
    );
    const catchUp = `select setval(pg_get_serial_sequence(${literal(owner)}, ${literal(desired.name)}), max(${column})) from ${owner} having max(${column}) > 0;`;
    const change = (from: Column['numbering'], to: Column['numbering'], type: string): string[] => {
      if (from && to && from !== 'serial' && to !== 'serial') return [this.alter(`set generated ${to}`)];
      const ownsSequence = actual.numbering !== 'serial' || actual.sequence?.isOwned;
      const stop =
        from === 'serial'
          ? [this.setDefault(undefined), ...(ownsSequence ? [`drop sequence ${sequence};`] : [])]
          : [this.alter('drop identity')];
      const start =
        to === 'serial'
          ? [
              `create sequence if not exists ${sequence} as ${type} owned by ${owner}.${column};`,
              this.setDefault(`nextval(${literal(sequence)})`),
            ]
          : [this.alter(`add generated ${to} as identity`)];
      return [...(from ? stop : []), ...(to ? [...start, catchUp] : [])];
    };
    return {
      // A column must stop numbering itself before it becomes, say, a UUID.
      phase: desired.numbering ? 'alter column' : 'create enum',
      says: 'is numbered otherwise than its entity says',
      sql: change(actual.numbering, desired.numbering, desired.type),
      undo: change(desired.numbering, actual.numbering, actual.type),
    };
  }

  private async default(type: Change | undefined): Promise<Change | undefined> {
    const { desired, previous, actual } = this.it;
    const wasDropped = type !== undefined && type.sql.length > 1;
    const current = wasDropped ? undefined : actual.default;
    const isAsBefore = previous !== undefined && previous.default === desired.default;
    // A default that the entities never had was made by hand.
    const isDescribed = (desired.default ?? previous?.default) !== undefined && !desired.ignores?.includes('default');
    const stopsNumbering = previous?.numbering && !desired.numbering;
    const undescribed = stopsNumbering ? undefined : actual.default;
    const target = isDescribed ? desired.default : undescribed;
    if (target === current || (target === undefined && actual.numbering) || desired.generated) return undefined;
    const effective = current ?? (wasDropped ? undefined : (actual.domain?.default ?? undefined));
    if (target !== undefined && effective !== undefined) {
      const isSameValue = await this.comparison.normalizer.same(effective, target, actual.domain?.type ?? actual.type);
      if (isSameValue ?? isAsBefore) return undefined;
    }
    const describe = (value: string | undefined): string =>
      value === undefined ? 'no default' : `the default ${value}`;
    return {
      says: `has ${describe(actual.default)}, but its entity has ${describe(target)}`,
      sql: [this.setDefault(target)],
      undo: [this.setDefault(current)],
      isDrift: wasDropped ? type.isDrift : isAsBefore,
    };
  }

  private nullability(): Change | undefined {
    const { table, actualTable, desired, previous, actual } = this.it;
    if (actual.nullable === desired.nullable || (actual.domain?.isRequired && !desired.nullable)) return undefined;
    const isDrift = previous?.nullable === desired.nullable;
    const [require, release] = [this.alter('set not null'), this.alter('drop not null')];
    if (desired.nullable)
      return { says: 'is NOT NULL, but its entity has it nullable', sql: [release], undo: [require], isDrift };
    const fill = this.comparison.fills.get(this.title) ?? desired.default ?? desired.placeholder;
    const scan: Hazard = {
      kind: 'lock',
      table: actualTable.was,
      text: `${fill ? `gives ${fill} to the rows that have no value, and ` : ''}reads all of ${sqlName(table)}, which is locked meanwhile; on a large table, first add a NOT VALID check that the column is not null, and validate it in another migration`,
    };
    const risk: Hazard = {
      kind: 'risk',
      text: `fails if a row has no value there; give the property a default, or give those rows a value with --fill ${propertyTitle(table, desired)}=SQL`,
      obstacles: `select from ${sqlName(actualTable.was)} where ${quote(actual.was)} is null`,
    };
    return {
      says: 'is nullable, but its entity requires it',
      sql: [...(fill ? updateRows(actualTable, desired.name, fill, `${quote(desired.name)} is null`) : []), require],
      undo: [release],
      isDrift,
      hazards: fill ? [scan] : [risk, scan],
      fixesSettings: settingsFor(this.comparison.fills.get(this.title), desired),
    };
  }

  private comment(): Change | undefined {
    const { table, desired, previous, actual } = this.it;
    if (desired.comment === actual.comment || desired.comment === previous?.comment) return undefined;
    return {
      says: "has another comment than its entity's",
      sql: [columnComment(table, desired)],
      undo: [columnComment(table, actual)],
    };
  }

  /** Before PostgreSQL 17, a column gets another expression only by being made anew. */
  private async generation(): Promise<Change | undefined> {
    const { actualTable, desired, previous, actual } = this.it;
    if (desired.generated === previous?.generated || desired.generated === actual.generated) return undefined;
    const [from, to] = [actual, desired].map(({ generated }) => generated?.replace(/\s*(stored|virtual)\s*$/i, ''));
    if (from && to && (await this.comparison.normalizer.same(from, to, actual.type, actualTable.columns)))
      return undefined;
    const { remake, setsAside } = remaking(actualTable, actual);
    const loss: Hazard = {
      kind: 'loss',
      text: 'replaces the stored values with computed ones; to keep them, add another property',
    };
    return {
      says: 'is generated otherwise than its entity says',
      sql: to ? remake(desired) : [this.alter('drop expression')],
      undo: from ? remake(remade(actual)) : [this.alter('drop expression')],
      hazards: to ? [...(from ? [] : [loss]), rewrites(actualTable, IN_BATCHES)] : [],
      setsAside,
    };
  }
}
