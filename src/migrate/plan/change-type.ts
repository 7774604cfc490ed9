import { literal, quote } from '../../model/quote.js';
import { alterColumn, onlyIf } from '../schema/ddl.js';
import { byName, columnIn, isSame, sqlName } from '../schema/schema.js';
import { type Change, type ColumnVersions, columnTitle } from './column-steps.js';
import { conversionHazards } from './conversion-hazards.js';
import { conversionOf, isText, isWiderInteger } from './conversions.js';
import { ignoresSettings } from './fixed-settings.js';
import type { Comparison, Hazard } from './step.js';
import { ASSIGNMENT, type Using, usingsOf } from './using.js';

const CONVERTER = 'pg_temp.ownside_convert';

/** A column's type or collation. Where it has two statements, the first drops a default that could not be converted. */
export async function changeType(comparison: Comparison, versions: ColumnVersions): Promise<Change | undefined> {
  const { normalizer } = comparison;
  const { table, actualTable, desired, previous, actual } = versions;
  const isAsBefore = previous !== undefined && (await normalizer.sameType(previous.type, desired.type));
  const spelled = await normalizer.type(desired.type);
  const isTypeRight =
    desired.ignores?.includes('type') ||
    (await normalizer.sameType(actual.type, desired.type)) ||
    (actual.domain && (await normalizer.sameType(actual.domain.type, desired.type))) ||
    // Free text that is more than a type cannot be compared.
    (isAsBefore && spelled === undefined && !desired.type.includes('"'));
  const isRecollated =
    !(await normalizer.sameCollation(previous?.collation, desired.collation)) &&
    !(await normalizer.sameCollation(actual.collation, desired.collation));
  if (isTypeRight && !isRecollated) return undefined;

  const [written, target] = isTypeRight ? [actual.type, actual.type] : [desired.type, spelled ?? desired.type];
  const conversion = conversionOf(actual.type, target);
  // A change of type resets the collation, unless it names one.
  const collation = isRecollated ? desired.collation : isText(target) ? actual.collation : undefined;
  const alter = (action: string): string => alterColumn(table, desired.name, action);
  const given = isTypeRight ? undefined : comparison.usings.get(columnTitle(table, desired));
  const isRelated = conversion.isRelated && given === undefined;
  const usual = isRelated ? { up: ASSIGNMENT, down: ASSIGNMENT } : usingsOf(actual.type, target);
  const usings = given ? { up: { sql: () => given }, down: { sql: () => 'null' } } : usual;
  const column = quote(desired.name);
  const convert = (using: Using, from: string, to: string, collate: string | undefined): string => {
    const retype = (sql: string): string =>
      alter(`type ${to}${collate ? ` collate ${collate}` : ''}${sql === column ? '' : ` using ${sql}`}`);
    if (!using.hasSubquery) return retype(using.sql(column));
    const body = literal(`select ${using.sql('$1')}`);
    return `create function ${CONVERTER}(${from}) returns ${to} strict language sql as ${body}; ${retype(`${CONVERTER}(${column})`)} drop function ${CONVERTER};`;
  };
  const dropsDefault = !isRelated && actual.default !== undefined;
  const referrers = referrersOf(comparison, versions);
  const isLinked =
    referrers.length > 0 || actualTable.parts.some((it) => it.target && it.columns.includes(desired.name));
  const withConstraints = isLinked && !isRelated;
  const narrow = referrers.filter(({ type }) => isWiderInteger(target, type)).map(({ title }) => title);
  const remark: Hazard = {
    kind: 'remark',
    text: `leaves ${narrow.join(', ')} too narrow for the largest keys; widen that too`,
  };
  return {
    phase: 'change type',
    says: isTypeRight ? "has another collation than its entity's" : `is ${actual.type}, but its entity says ${target}`,
    sql: [...(dropsDefault ? [alter('drop default')] : []), convert(usings.up, actual.type, written, collation)],
    undo: [
      ...(given ? [refuseUndo(versions)] : []),
      convert(usings.down, target, actual.type, actual.collation),
      ...(dropsDefault ? [alter(`set default ${actual.default}`)] : []),
    ],
    isDrift: isAsBefore && !isRecollated && !given,
    fixesSettings: given || !(isRelated || [actual.type, target].every(ignoresSettings)) ? 'both' : undefined,
    retypes: [{ table, column: desired.name }],
    hazards: [
      ...conversionHazards(versions, target, conversion, usings, given !== undefined),
      ...(narrow.length > 0 ? [remark] : []),
    ],
    setsAside: actual.hasDependants || withConstraints ? [{ table, column: desired.name, withConstraints }] : [],
  };
}

/** The columns whose foreign keys lead to this one, each with the type that it is to have. */
function referrersOf(
  { actual, desired }: Comparison,
  { table, desired: { name } }: ColumnVersions,
): { title: string; type: string }[] {
  return actual.tables.flatMap((owner) =>
    owner.parts.flatMap(({ target, targetColumns = [], columns }) => {
      const own = isSame(target, table) ? columns[targetColumns.indexOf(name)] : undefined;
      if (own === undefined) return [];
      const { type = '' } = columnIn(desired, owner, own) ?? byName(owner.columns, own) ?? {};
      return { title: `${sqlName(owner)}.${quote(own)}`, type: type === 'int' ? 'integer' : type };
    }),
  );
}

/** Only the user knows the reverse of a `--using`. A plain cast back would bend the values in silence. */
function refuseUndo({ table, desired }: ColumnVersions): string {
  const message = `The values of ${columnTitle(table, desired)} were converted with --using; write the reverse conversion in down()`;
  return onlyIf(`exists (select from ${sqlName(table)} where ${quote(desired.name)} is not null)`, [
    `raise exception using message = ${literal(message)};`,
  ]);
}
