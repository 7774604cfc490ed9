// A column that stays. Each trait has a step of its own, so that those that did not change are not touched.
import { storedName } from '../../catalog/stored-name.js';
import { literal, quote } from '../../model/quote.js';
import { alterColumn, alterTable, columnComment, columnSql } from '../schema/ddl.js';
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
  updateRows,
} from './column-steps.js';
import { isWiderInteger } from './conversions.js';
import type { Comparison, Hazard, Step } from './step.js';

export class ColumnChanges {
  private readonly comparison: Comparison;
  private readonly it: ColumnVersions;
  private readonly title: string;

  constructor(comparison: Comparison, versions: ColumnVersions) {
    this.comparison = comparison;
    this.it = versions;
    this.title = columnTitle(versions.table, versions.wanted);
  }

  async steps(): Promise<Step[]> {
    const generation = await this.generation();
    const type = generation && this.it.wanted.generated ? undefined : await changeType(this.comparison, this.it);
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
    return Object.entries(changes).flatMap(([trait, change]): Step[] =>
      change
        ? [
            {
              phase: 'alter column',
              ...change,
              subject: `${trait} of ${this.title}`,
              says: `The column ${this.title} ${change.says}`,
            },
          ]
        : [],
    );
  }

  private alter(action: string): string {
    return alterColumn(this.it.table, this.it.wanted.name, action);
  }

  private setDefault(value: string | undefined): string {
    return this.alter(value === undefined ? 'drop default' : `set default ${value}`);
  }

  /** PostgreSQL widens an identity's sequence with its column, and leaves a serial's as it was. */
  private async sequenceWidth(type: Change | undefined): Promise<Change | undefined> {
    const { wanted, stored } = this.it;
    const target = (await this.comparison.spelling.type(wanted.type)) ?? '';
    const { sequence } = stored;
    if (!sequence || stored.numbering !== 'serial' || !isWiderInteger(target, sequence.type)) return undefined;
    return {
      says: `draws from a sequence that stops at the largest ${sequence.type}`,
      sql: [`alter sequence ${sqlName(sequence)} as ${target};`],
      undo: [`alter sequence ${sqlName(sequence)} as ${sequence.type};`],
      isRepair: type?.isRepair ?? (type === undefined && this.it.known !== undefined),
    };
  }

  /** A sequence that was named for its table and column follows their renames. */
  private sequenceName(): Change | undefined {
    const { table, storedTable, stored } = this.it;
    const name = storedName(`${table.name}_${stored.name}_seq`);
    const { sequence } = stored;
    if (!sequence?.isOwned || sequence.name === name || sequence.name !== `${storedTable.was.name}_${stored.was}_seq`)
      return undefined;
    const rename = (from: string, to: string): string[] => [
      `alter sequence if exists ${sqlName({ schema: table.schema, name: from })} rename to ${quote(to)};`,
    ];
    return {
      phase: 'finish',
      says: 'has a sequence under its old name',
      sql: rename(sequence.name, name),
      undo: rename(name, sequence.name),
    };
  }

  private numbering(): Change | undefined {
    const { table, wanted, known, stored } = this.it;
    const isChanged = known ? known.numbering !== wanted.numbering : wanted.numbering && !stored.numbering;
    if (!isChanged || stored.numbering === wanted.numbering || wanted.default !== undefined) return undefined;
    const [owner, column] = [sqlName(table), quote(wanted.name)];
    const sequence = sqlName(
      stored.sequence ?? { schema: table.schema, name: storedName(`${table.name}_${wanted.name}_seq`) },
    );
    const catchUp = `select setval(pg_get_serial_sequence(${literal(owner)}, ${literal(wanted.name)}), max(${column})) from ${owner} having max(${column}) > 0;`;
    const change = (from: Column['numbering'], to: Column['numbering'], type: string): string[] => {
      if (from && to && from !== 'serial' && to !== 'serial') return [this.alter(`set generated ${to}`)];
      const ownsSequence = stored.numbering !== 'serial' || stored.sequence?.isOwned;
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
      phase: wanted.numbering ? 'alter column' : 'create enum',
      says: 'is numbered otherwise than its entity says',
      sql: change(stored.numbering, wanted.numbering, wanted.type),
      undo: change(wanted.numbering, stored.numbering, stored.type),
    };
  }

  private async default(type: Change | undefined): Promise<Change | undefined> {
    const { wanted, known, stored } = this.it;
    const wasDropped = type !== undefined && type.sql.length > 1;
    const current = wasDropped ? undefined : stored.default;
    const isAsKnown = known !== undefined && known.default === wanted.default;
    // A default that the entities never had was made by hand.
    const isDescribed = (wanted.default ?? known?.default) !== undefined && !wanted.ignores?.includes('default');
    const target = isDescribed
      ? wanted.default
      : known?.numbering && !wanted.numbering
        ? undefined
        : wasDropped
          ? stored.default
          : current;
    if (target === current || (target === undefined && stored.numbering) || wanted.generated) return undefined;
    const effective = current ?? (wasDropped ? undefined : (stored.domain?.default ?? undefined));
    if (target !== undefined && effective !== undefined) {
      const isSameValue = await this.comparison.spelling.same(effective, target, stored.domain?.type ?? stored.type);
      if (isSameValue ?? isAsKnown) return undefined;
    }
    const describe = (value: string | undefined): string =>
      value === undefined ? 'no default' : `the default ${value}`;
    return {
      says: `has ${describe(stored.default)}, but its entity has ${describe(target)}`,
      sql: [this.setDefault(target)],
      undo: [this.setDefault(current)],
      isRepair: wasDropped ? type.isRepair : isAsKnown,
    };
  }

  private nullability(): Change | undefined {
    const { table, storedTable, wanted, known, stored } = this.it;
    if (stored.nullable === wanted.nullable || (stored.domain?.isRequired && !wanted.nullable)) return undefined;
    const isRepair = known?.nullable === wanted.nullable;
    const [require, release] = [this.alter('set not null'), this.alter('drop not null')];
    if (wanted.nullable)
      return { says: 'is NOT NULL, but its entity has it nullable', sql: [release], undo: [require], isRepair };
    const fill = this.comparison.fills.get(this.title) ?? wanted.default;
    const scan: Hazard = {
      kind: 'lock',
      table: storedTable.was,
      text: `${fill ? `gives ${fill} to the rows that have no value, and ` : ''}reads all of ${sqlName(table)}, which is locked meanwhile; on a large table, first add a NOT VALID check that the column is not null, and validate it in another migration`,
    };
    const risk: Hazard = {
      kind: 'risk',
      text: `fails if a row has no value there; give the property a default, or give those rows a value with --fill ${propertyTitle(table, wanted)}=SQL`,
      obstacles: `select from ${sqlName(storedTable.was)} where ${quote(stored.was)} is null`,
    };
    return {
      says: 'is nullable, but its entity requires it',
      sql: [...(fill ? updateRows(storedTable, wanted.name, fill, `${quote(wanted.name)} is null`) : []), require],
      undo: [release],
      isRepair,
      hazards: fill ? [scan] : [risk, scan],
    };
  }

  private comment(): Change | undefined {
    const { table, wanted, known, stored } = this.it;
    if (wanted.comment === stored.comment || wanted.comment === known?.comment) return undefined;
    return {
      says: "has another comment than its entity's",
      sql: [columnComment(table, wanted)],
      undo: [columnComment(table, stored)],
    };
  }

  /** Before PostgreSQL 17, a column gets another expression only by being made anew. */
  private async generation(): Promise<Change | undefined> {
    const { table, storedTable, wanted, known, stored } = this.it;
    if (wanted.generated === known?.generated || wanted.generated === stored.generated) return undefined;
    const [from, to] = [stored, wanted].map(({ generated }) => generated?.replace(/\s*(stored|virtual)\s*$/i, ''));
    if (from && to && (await this.comparison.spelling.same(from, to, stored.type, storedTable.columns)))
      return undefined;
    const attached = storedTable.parts.filter(({ uses }) => uses.includes(wanted.name));
    const keys = attached.filter(({ kind, isConstraint }) => isConstraint && kind !== 'check' && kind !== 'foreign');
    const remake = (column: Column): string[] => [
      alterTable(table, `drop column ${quote(wanted.name)}`),
      alterTable(
        table,
        `add column ${columnSql({ ...column, name: wanted.name, collation: column.collation ?? stored.collation })}`,
      ),
      ...(stored.comment ? [columnComment(table, stored)] : []),
      ...keys.map(({ create }) => create),
    ];
    const loss: Hazard = {
      kind: 'loss',
      text: 'replaces the stored values with computed ones; to keep them, add another property',
    };
    return {
      says: 'is generated otherwise than its entity says',
      sql: to ? remake(wanted) : [this.alter('drop expression')],
      undo: from ? remake(remade(stored)) : [this.alter('drop expression')],
      hazards: to ? [...(from ? [] : [loss]), rewrites(storedTable, IN_BATCHES)] : [],
      setsAside:
        stored.hasDependants || attached.length > keys.length ? [{ table, column: wanted.name, withParts: true }] : [],
    };
  }
}
