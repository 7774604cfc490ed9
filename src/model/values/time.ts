// Times stay text from the client to PostgreSQL and back, since a Date would cut them to milliseconds.
// Each function gives the text that PostgreSQL itself prints under DateStyle ISO and TimeZone UTC.

const TIME =
  /^(\d{4,7})-(\d\d)-(\d\d)(?:[Tt ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,6})0{0,6})?)?([Zz]|[+-]\d\d(?::?\d\d)?)?)?( BC)?$/;

const LAST_TIMESTAMP_YEAR = 294_276;
const LAST_DATE_YEAR = 5_874_897;
const FIRST_YEAR = -4712;

export type TimeKind = 'Date' | 'LocalDateTime' | 'DateTime';

export function timeToText(kind: TimeKind, value: unknown): string | undefined {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? undefined : timeToText(kind, isoText(kind, value));
  if (value === 'infinity' || value === '-infinity') return value;
  const match = typeof value === 'string' ? TIME.exec(value) : null;
  if (!match) return undefined;
  const [, yearText, month, day, hour, minute = '00', second = '00', fraction = '', zone, era] = match;
  if ((hour === undefined) !== (kind === 'Date') || (zone !== undefined) !== (kind === 'DateTime')) return undefined;

  const year = era ? 1 - Number(yearText) : Number(yearText);
  // The calendar repeats every 400 years, which brings any year within a Date's range.
  const standIn = 2000 + (year % 400);
  const clock = `${month}-${day}T${hour ?? '00'}:${minute}:${second}`;
  const local = new Date(`${standIn}-${clock}Z`);
  const offset = offsetMinutes(zone);
  if (Number(yearText) === 0 || offset === undefined || local.toJSON()?.slice(5, 19) !== clock) return undefined;

  const utc = new Date(local.getTime() - offset * 60_000);
  const utcYear = year + utc.getUTCFullYear() - standIn;
  if (utcYear < FIRST_YEAR || utcYear > (kind === 'Date' ? LAST_DATE_YEAR : LAST_TIMESTAMP_YEAR)) return undefined;
  const iso = utc.toISOString();
  const date = String(utcYear > 0 ? utcYear : 1 - utcYear).padStart(4, '0') + iso.slice(4, 10);
  const time = kind === 'Date' ? '' : ` ${iso.slice(11, 19)}${`.${fraction}`.replace(/\.?0*$/, '')}`;
  return date + time + (kind === 'DateTime' ? '+00' : '') + (utcYear > 0 ? '' : ' BC');
}

export function timestampFromText(text: string): string {
  return text.replace(' ', 'T').replace('+00', 'Z');
}

function isoText(kind: TimeKind, date: Date): string {
  const iso = date.toISOString();
  if (kind === 'Date') return iso.slice(0, 10);
  return kind === 'DateTime' ? iso : iso.slice(0, -1);
}

function offsetMinutes(zone: string | undefined): number | undefined {
  if (zone === undefined || zone.length === 1) return 0;
  const hours = Number(zone.slice(1, 3));
  const minutes = zone.length > 3 ? Number(zone.slice(-2)) : 0;
  if (hours > 23 || minutes > 59) return undefined;
  return (zone.startsWith('-') ? -1 : 1) * (hours * 60 + minutes);
}
