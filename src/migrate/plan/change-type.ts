import { quote } from '../../model/quote.js';
import { alterColumn } from '../schema/ddl.js';
import { byName, find, isSame, sqlName } from '../schema/schema.js';
import { type Change, type ColumnVersions, IN_BATCHES, rewrites } from './column-steps.js';
import { type Conversion, conversionOf, isText, isWiderInteger } from './conversions.js';
import type { Comparison, Hazard } from './step.js';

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
  const convert = (from: string, to: string, collate: string | undefined): string => {
    const isEnum = [from, to].some((it) => /"(\[\])?$/.test(it));
    const through = isEnum ? `::text${from.endsWith('[]') ? '[]' : ''}` : '';
    // A cast to a limited string would cut values in silence, where an assignment refuses them.
    const using = conversion.isRelated || isText(to) ? '' : ` using ${quote(desired.name)}${through}::${to}`;
    return alter(`type ${to}${collate ? ` collate ${collate}` : ''}${using}`);
  };
  const dropsDefault = !conversion.isRelated && actual.default !== undefined;
  const referrers = referrersOf(comparison, versions);
  const isLinked =
    referrers.length > 0 || actualTable.parts.some((it) => it.target && it.columns.includes(desired.name));
  const withConstraints = isLinked && !conversion.isRelated;
  const narrow = referrers.filter(({ type }) => isWiderInteger(target, type)).map(({ title }) => title);
  const remark: Hazard = {
    kind: 'remark',
    text: `leaves ${narrow.join(', ')} too narrow for the largest keys; widen that too`,
  };
  return {
    phase: 'change type',
    says: isTypeRight ? "has another collation than its entity's" : `is ${actual.type}, but its entity says ${target}`,
    sql: [...(dropsDefault ? [alter('drop default')] : []), convert(actual.type, written, collation)],
    undo: [
      convert(target, actual.type, actual.collation),
      ...(dropsDefault ? [alter(`set default ${actual.default}`)] : []),
    ],
    isDrift: isAsBefore && !isRecollated,
    hazards: [...hazardsOf(conversion, versions, target), ...(narrow.length > 0 ? [remark] : [])],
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
      const { type = '' } = byName(find(desired.tables, owner)?.columns, own) ?? byName(owner.columns, own) ?? {};
      return { title: `${sqlName(owner)}.${quote(own)}`, type: type === 'int' ? 'integer' : type };
    }),
  );
}

function hazardsOf(conversion: Conversion, { actualTable, actual }: ColumnVersions, target: string): Hazard[] {
  const column = quote(actual.was);
  const effects: Record<Conversion['effect'], Hazard[]> = {
    keeps: [],
    rounds: [{ kind: 'loss', text: `converts stored values, which may round them; to keep them, ${IN_BATCHES}` }],
    refuses: [
      {
        kind: 'risk',
        text: `fails if a stored value does not fit ${target}; change such values first`,
        // A value that does not fit is cut by this cast, if it is text, and otherwise makes it fail.
        obstacles: `select from ${sqlName(actualTable.was)} where ${column}::text::${target}::text ${isText(target) ? `<> ${column}::text` : "= ''"}`,
      },
    ],
  };
  return [...effects[conversion.effect], ...(conversion.rewrites ? [rewrites(actualTable, IN_BATCHES)] : [])];
}
