const NUMBER = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,9}))?$/;

/** A decimal number as `0.digits × 10^point`, with no zeros at either end of the digits. */
export interface DecimalParts {
  negative: boolean;
  digits: string;
  point: number;
}

export function decimalParts(text: string): DecimalParts | undefined {
  const [, sign, whole = '', fraction = '', exponent = '0'] = NUMBER.exec(text) ?? [];
  const all = whole + fraction;
  if (all === '') return undefined;
  const start = all.search(/[1-9]/);
  if (start < 0) return { negative: false, digits: '', point: 0 };
  let end = all.length;
  while (all[end - 1] === '0') end--;
  return { negative: sign === '-', digits: all.slice(start, end), point: whole.length - start + Number(exponent) };
}

/** One spelling for each value, so that `1.50` and `15e-1` compare equal. */
export function canonicalDecimal(text: string): string {
  const parts = decimalParts(text);
  if (!parts) return text;
  const { negative, digits, point } = parts;
  const isSmallInteger = point >= digits.length && point <= 20;
  return (negative ? '-' : '') + (isSmallInteger ? digits.padEnd(point, '0') || '0' : `0.${digits}e${point}`);
}
