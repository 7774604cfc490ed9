import { badInput, show } from '../errors.js';

const OFFSET = /^([+-])((?:0\d|1[0-5]):[0-5]\d)$/;
/** Short names are left out: PostgreSQL reads CET as a fixed offset, and IST is three different zones. */
const NAME = /^(UTC|GMT|[a-z]{5,}|[a-z]+\/[\w/+-]+)$/i;

/** Checks a client's time zone, since PostgreSQL would take many unknown names for POSIX rules. */
export function timeZoneText(zone: unknown): string {
  const text = typeof zone === 'string' ? zone : '';
  const [, sign, offset] = OFFSET.exec(text) ?? [];
  // POSIX counts westwards.
  if (offset) return `UTC${sign === '+' ? '-' : '+'}${offset}`;
  if (NAME.test(text) && isKnown(text)) return text;
  throw badInput(`Expected a time zone such as "Europe/Oslo", "UTC" or "+05:30", but got ${show(zone)}.`);
}

function isKnown(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}
