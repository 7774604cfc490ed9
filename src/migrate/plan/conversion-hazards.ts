// What a change of type says beforehand: whether it can lose something or fail, and how it reads the stored values.
import { quote } from '../../model/quote.js';
import { sqlName } from '../schema/schema.js';
import { type ColumnVersions, IN_BATCHES, propertyTitle, rewrites } from './column-steps.js';
import { type Conversion, isText } from './conversions.js';
import type { Hazard } from './step.js';
import type { Using, Usings } from './using.js';

/** `isGiven` is true where the expression is the user's own. */
export function conversionHazards(
  versions: ColumnVersions,
  target: string,
  conversion: Conversion,
  { up, remark }: Usings,
  isGiven: boolean,
): Hazard[] {
  const { table, actualTable, desired, actual } = versions;
  const own = `give your own conversion with --using ${propertyTitle(table, desired)}=SQL`;
  const involves = (pattern: RegExp): boolean =>
    !isGiven && !conversion.isRelated && [actual.domain?.type ?? actual.type, target].some((it) => pattern.test(it));
  const hazards: (Hazard | false)[] = [
    isGiven && {
      kind: 'loss',
      text: 'replaces the stored values with those of --using; to undo that, write the reverse conversion in down()',
    },
    !isGiven &&
      conversion.effect === 'rounds' && {
        kind: 'loss',
        text: `converts stored values, which may round them or drop a part; to keep them, ${IN_BATCHES}`,
      },
    (isGiven || conversion.canFail) && {
      kind: 'risk',
      text: `fails if a stored value does not fit ${target}; change such values first, or ${own}`,
      obstacles: misfits(versions, up, target),
    },
    involves(/^(time|date|ts(tz)?(multi)?range)/) && {
      kind: 'remark',
      text: `takes stored times as UTC, as ownside wrote them, and dates in ISO order; for another zone or format, ${own}`,
    },
    involves(/^money/) && { kind: 'risk', text: `depends on the database's lc_monetary; to rule that out, ${own}` },
    remark !== undefined && { kind: 'remark', text: `${remark}; for anything else, ${own}` },
    (isGiven || conversion.rewrites) && rewrites(actualTable, IN_BATCHES),
  ];
  return hazards.filter((hazard) => hazard !== false);
}

/** A value that does not fit is cut by a cast to text, and makes any other cast fail. */
function misfits({ actualTable, desired }: ColumnVersions, using: Using, target: string): string {
  const renamed = actualTable.columns.map(({ was, name }) => `${quote(was)} as ${quote(name)}`).join(', ');
  const value = `(${using.sql(quote(desired.name))})`;
  const whole = /^character\(\d+\)$/.test(target) ? `rtrim(${value}::text)` : `${value}::text`;
  const condition = isText(target) ? `${value}::${target}::text <> ${whole}` : `length(${value}::${target}::text) < 0`;
  return `select from (select ${renamed} from ${sqlName(actualTable.was)}) ${quote(actualTable.name)} where ${condition}`;
}
