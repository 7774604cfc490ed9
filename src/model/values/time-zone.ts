import { badInput, show } from '../errors.js';

export const UTC = 'UTC';

const OFFSET = /^([+-])((?:0\d|1[0-5]):[0-5]\d)$/;
/** Short names are left out: PostgreSQL reads CET as a fixed offset, and IST is three different zones. */
const NAME = /^(UTC|GMT|[a-z]{5,}|[a-z]+\/[\w/+-]+)$/i;

/** Checks a client's time zone, since PostgreSQL would take many unknown names for POSIX rules. Each name of UTC gives `UTC`. */
export function timeZoneText(zone: unknown): string {
  const text = typeof zone === 'string' ? zone : '';
  const [, sign, offset] = OFFSET.exec(text) ?? [];
  if (offset === '00:00') return UTC;
  // POSIX counts westwards.
  if (offset) return `UTC${sign === '+' ? '-' : '+'}${offset}`;
  const known = NAME.test(text) && canonicalName(text);
  if (known) return known === UTC ? UTC : text;
  throw badInput(`Expected a time zone such as "Europe/Oslo", "UTC" or "+05:30", but got ${show(zone)}.`);
}

function canonicalName(timeZone: string): string | undefined {
  try {
    return new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}
