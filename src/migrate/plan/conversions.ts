// What a change of type does to stored values and to the table. Types are as the catalogue spells them.

export interface Conversion {
  /** Every value stays as it is; or one that does not fit stops the migration; or values may be rounded. */
  effect: 'keeps' | 'refuses' | 'rounds';
  /** A conversion that rounds may also meet a value that it cannot convert. */
  canFail: boolean;
  rewrites: boolean;
  /** PostgreSQL converts by itself, and compares the two types with each other. */
  isRelated: boolean;
}

/** The decimal digits that each can need. */
const INTEGERS: Record<string, number> = { smallint: 5, integer: 10, bigint: 19 };
const FLOATS: Record<string, number> = { real: 6, 'double precision': 15 };
const TIMES = /^(date|time|timestamp)( with(out)? time zone)?$/;
const TEXTS = ['text', 'character varying'];

export const isWiderInteger = (type: string, than: string): boolean => (INTEGERS[type] ?? 0) > (INTEGERS[than] ?? 99);
export const isText = (type: string): boolean => /^(text|character|citext)\b/.test(type);
export const isJson = (type: string): boolean => /^jsonb?$/.test(type);
export const elementOf = (type: string): string | undefined => /^(.*?)(\[\])+$/.exec(type)?.[1];

/** Text is parsed as an array of another type. Any other single value becomes an array's one element. */
export const isWrapped = (type: string, element: string): boolean => !isText(type) || isText(element);

function parse(type: string): { base: string; size?: number; scale: number } {
  const [, size, scale = 0] = /\((\d+)(?:,(-?\d+))?\)/.exec(type) ?? [];
  return {
    base: type.replace(/\(.*\)/, ''),
    size: size === undefined ? undefined : Number(size),
    scale: Number(scale),
  };
}

export function conversionOf(fromType: string, toType: string): Conversion {
  if (fromType.endsWith('[]') && toType.endsWith('[]'))
    return { ...conversionOf(fromType.slice(0, -2), toType.slice(0, -2)), rewrites: fromType !== toType };
  const reshaped = reshapingOf(fromType, toType);
  if (reshaped) return { ...reshaped, rewrites: true, isRelated: false };
  const [from, to] = [parse(fromType), parse(toType)];
  // Every integer has a nearest float, and every point in time a date.
  const isTotal = Boolean(INTEGERS[from.base] && FLOATS[to.base]) || [from, to].every(({ base }) => TIMES.test(base));
  const canFail = (effect: Conversion['effect']): boolean => effect !== 'keeps' && !isTotal;
  const related = (effect: Conversion['effect'], rewrites = true): Conversion => ({
    effect,
    canFail: canFail(effect),
    rewrites,
    isRelated: true,
  });
  const fits = (size = Number.POSITIVE_INFINITY): boolean => to.size === undefined || to.size - to.scale >= size;
  const digits = INTEGERS[from.base];

  if (fromType === toType) return related('keeps', false);
  if (TEXTS.includes(from.base) && TEXTS.includes(to.base))
    return fits(from.size) ? related('keeps', false) : related('refuses');
  if (digits && INTEGERS[to.base]) return related(isWiderInteger(to.base, from.base) ? 'keeps' : 'refuses');
  if (digits && to.base === 'numeric') return related(fits(digits) ? 'keeps' : 'refuses');
  if (FLOATS[to.base] && (digits ?? FLOATS[from.base]))
    return related((digits ?? FLOATS[from.base] ?? 0) <= (FLOATS[to.base] ?? 0) ? 'keeps' : 'rounds');
  if (from.base === 'numeric' && to.base === 'numeric') {
    if (to.size === undefined) return related('keeps', false);
    if (from.size === undefined || to.scale < from.scale) return related('rounds');
    return fits(from.size - from.scale) ? related('keeps', to.scale !== from.scale) : related('refuses');
  }
  if (from.base === to.base && from.base.startsWith('time'))
    return (to.size ?? 6) >= (from.size ?? 6) ? related('keeps', false) : related('rounds');

  const isSameTime =
    /^(date$|timestamp)/.test(from.base) &&
    to.base.startsWith('timestamp') &&
    (from.base === 'date' || (to.size ?? 6) >= (from.size ?? 6));
  const isKept = toType === 'text' || isSameTime;
  // An enum is spelled in quotes.
  const isChecked = TEXTS.includes(to.base) || to.base.endsWith('"') || (isText(from.base) && to.base in INTEGERS);
  const effect = isKept ? 'keeps' : isChecked ? 'refuses' : 'rounds';
  return { effect, canFail: canFail(effect), rewrites: true, isRelated: false };
}

/** Conversions between single values, arrays and JSON. */
function reshapingOf(from: string, to: string): Pick<Conversion, 'effect' | 'canFail'> | undefined {
  const [fromElement, toElement] = [elementOf(from), elementOf(to)];
  const checked = ({ effect }: Conversion) =>
    ({ effect: effect === 'keeps' ? 'refuses' : effect, canFail: true }) as const;
  if (isJson(to) && !isJson(from) && (fromElement || !isText(from))) return { effect: 'keeps', canFail: false };
  if (toElement && isJson(from)) return checked(conversionOf(isJson(toElement) ? from : 'text', toElement));
  if (toElement) return isWrapped(from, toElement) ? conversionOf(from, toElement) : undefined;
  return fromElement && !isText(to) ? checked(conversionOf(fromElement, to)) : undefined;
}
