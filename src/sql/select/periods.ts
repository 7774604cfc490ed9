// The year, month, day and so on in which a time lies.
import { badInput } from '../../model/errors.js';
import type { Field } from '../../model/model.js';
import { UTC } from '../../model/values/time-zone.js';
import { type Alias, columnOf } from '../alias.js';
import type { Statement } from '../statement.js';

export const TIME_UNITS = ['YEAR', 'QUARTER', 'MONTH', 'WEEK', 'DAY', 'HOUR'] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

export interface Period {
  /** Equal for the rows of one period. */
  sql: string;
  /** From that value to the period's start, in the field's own type. PostgreSQL computes it once for each group. */
  startOf(period: string): string;
}

export function periodOf(statement: Statement, field: Field, alias: Alias, unit: TimeUnit, zone: string): Period {
  const value = columnOf(alias, field.column);
  const truncated = (args: string): string => `date_trunc('${unit.toLowerCase()}', ${args})`;
  const { scalar } = field.column.type;
  if (scalar === 'Date') return { sql: `${truncated(`${value}::timestamp`)}::date`, startOf: (it) => it };
  const isInstant = scalar === 'DateTime';
  if (zone === UTC) return { sql: truncated(isInstant ? `${value}, 'UTC'` : value), startOf: (it) => it };
  if (!isInstant && !field.isUtc)
    throw badInput(
      `"${field.name}" has no time zone to convert from. Leave out "timeZone", or give the field the option "utc" if it holds UTC.`,
      ['timeZone'],
    );

  const name = `${statement.bind(zone)}::text`;
  const instant = isInstant ? value : `timezone('UTC', ${value})`;
  const asField = (start: string): string => (isInstant ? start : `timezone('UTC', ${start})`);
  // An hour that the clocks repeat is two periods, but a day whose midnight they repeat is one.
  if (unit === 'HOUR') return { sql: truncated(`${instant}, ${name}`), startOf: asField };
  return { sql: truncated(`timezone(${name}, ${instant})`), startOf: (it) => asField(firstInstant(it, name)) };
}

/** Of a midnight that comes twice, PostgreSQL takes the second. The first has the offset of the day before. */
function firstInstant(midnight: string, zone: string): string {
  const first = `timezone(${zone}, ${midnight} - interval '1 day') + interval '24 hours'`;
  return `case when timezone(${zone}, ${first}) = ${midnight} then ${first} else timezone(${zone}, ${midnight}) end`;
}
