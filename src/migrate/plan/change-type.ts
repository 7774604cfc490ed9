import { quote } from '../../model/quote.js';
import { alterColumn } from '../schema/ddl.js';
import { byName, find, isSame, sqlName } from '../schema/schema.js';
import { type Change, type ColumnVersions, IN_BATCHES, rewrites } from './column-steps.js';
import { type Conversion, conversionOf, isText, isWiderInteger } from './conversions.js';
import type { Comparison, Hazard } from './step.js';

/** A column's type or collation. Where it has two statements, the first drops a default that could not be converted. */
export async function changeType(comparison: Comparison, versions: ColumnVersions): Promise<Change | undefined> {
  const { spelling } = comparison;
  const { table, storedTable, wanted, known, stored } = versions;
  const isAsKnown = known !== undefined && (await spelling.sameType(known.type, wanted.type));
  const spelled = await spelling.type(wanted.type);
  const isTypeRight =
    wanted.ignores?.includes('type') ||
    (await spelling.sameType(stored.type, wanted.type)) ||
    (stored.domain && (await spelling.sameType(stored.domain.type, wanted.type))) ||
    // Free text that is more than a type cannot be compared.
    (isAsKnown && spelled === undefined && !wanted.type.includes('"'));
  const isRecollated =
    !(await spelling.sameCollation(known?.collation, wanted.collation)) &&
    !(await spelling.sameCollation(stored.collation, wanted.collation));
  if (isTypeRight && !isRecollated) return undefined;

  const [written, target] = isTypeRight ? [stored.type, stored.type] : [wanted.type, spelled ?? wanted.type];
  const conversion = conversionOf(stored.type, target);
  // A change of type resets the collation, unless it names one.
  const collation = isRecollated ? wanted.collation : isText(target) ? stored.collation : undefined;
  const alter = (action: string): string => alterColumn(table, wanted.name, action);
  const convert = (from: string, to: string, collate: string | undefined): string => {
    const isEnum = [from, to].some((it) => /"(\[\])?$/.test(it));
    const through = isEnum ? `::text${from.endsWith('[]') ? '[]' : ''}` : '';
    // A cast to a limited string would cut values in silence, where an assignment refuses them.
    const using = conversion.isRelated || isText(to) ? '' : ` using ${quote(wanted.name)}${through}::${to}`;
    return alter(`type ${to}${collate ? ` collate ${collate}` : ''}${using}`);
  };
  const dropsDefault = !conversion.isRelated && stored.default !== undefined;
  const referrers = referrersOf(comparison, versions);
  const isLinked =
    referrers.length > 0 || storedTable.parts.some((it) => it.target && it.columns.includes(wanted.name));
  const withParts = isLinked && !conversion.isRelated;
  const narrow = referrers.filter(({ type }) => isWiderInteger(target, type)).map(({ title }) => title);
  const remark: Hazard = {
    kind: 'remark',
    text: `leaves ${narrow.join(', ')} too narrow for the largest keys; widen that too`,
  };
  return {
    phase: 'change type',
    says: isTypeRight ? "has another collation than its entity's" : `is ${stored.type}, but its entity says ${target}`,
    sql: [...(dropsDefault ? [alter('drop default')] : []), convert(stored.type, written, collation)],
    undo: [
      convert(target, stored.type, stored.collation),
      ...(dropsDefault ? [alter(`set default ${stored.default}`)] : []),
    ],
    isRepair: isAsKnown && !isRecollated,
    hazards: [...hazardsOf(conversion, versions, target), ...(narrow.length > 0 ? [remark] : [])],
    setsAside: stored.hasDependants || withParts ? [{ table, column: wanted.name, withParts }] : [],
  };
}

/** The columns whose foreign keys lead to this one, each with the type that it is to have. */
function referrersOf(
  { stored, wanted }: Comparison,
  { table, wanted: { name } }: ColumnVersions,
): { title: string; type: string }[] {
  return stored.tables.flatMap((owner) =>
    owner.parts.flatMap(({ target, targetColumns = [], columns }) => {
      const own = isSame(target, table) ? columns[targetColumns.indexOf(name)] : undefined;
      if (own === undefined) return [];
      const { type = '' } = byName(find(wanted.tables, owner)?.columns, own) ?? byName(owner.columns, own) ?? {};
      return { title: `${sqlName(owner)}.${quote(own)}`, type: type === 'int' ? 'integer' : type };
    }),
  );
}

function hazardsOf(conversion: Conversion, { storedTable, stored }: ColumnVersions, target: string): Hazard[] {
  const column = quote(stored.was);
  const effects: Record<Conversion['effect'], Hazard[]> = {
    keeps: [],
    rounds: [{ kind: 'loss', text: `converts stored values, which may round them; to keep them, ${IN_BATCHES}` }],
    refuses: [
      {
        kind: 'risk',
        text: `fails if a stored value does not fit ${target}; change such values first`,
        // A value that does not fit is cut by this cast, if it is text, and otherwise makes it fail.
        obstacles: `select from ${sqlName(storedTable.was)} where ${column}::text::${target}::text ${isText(target) ? `<> ${column}::text` : "= ''"}`,
      },
    ],
  };
  return [...effects[conversion.effect], ...(conversion.rewrites ? [rewrites(storedTable, IN_BATCHES)] : [])];
}
