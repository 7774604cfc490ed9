import { createHash } from 'node:crypto';
import pluralize from 'pluralize';

export function isGraphQLName(name: string): boolean {
  return /^(?!__)[A-Za-z_]\w*$/.test(name);
}

/** Accents are dropped; any other letter or symbol outside ASCII is spelt by its code point, as in `u4e66`. */
function wordsOf(identifier: string): string[] {
  const ascii = identifier
    .normalize('NFKD')
    .replace(/(?<=[A-Za-z])\p{M}+/gu, '')
    .replace(/[^\0-\x7f]/gu, (char) => (/[\p{Z}\p{P}]/u.test(char) ? ' ' : ` u${char.codePointAt(0)?.toString(16)} `));
  const words = ascii.match(/[A-Za-z\d]+/g) ?? [`x${Buffer.from(identifier).toString('hex')}`];
  return words.map((word) => (word === word.toUpperCase() ? word.toLowerCase() : word));
}

export function upperFirst(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1);
}

export function pascalCase(identifier: string): string {
  return wordsOf(identifier).map(upperFirst).join('').replace(/^\d/, '_$&');
}

export function camelCase(identifier: string): string {
  return pascalCase(identifier).replace(/^[A-Z]+?(?=[A-Z][a-z]{2})|^[A-Z]+/, (capitals) => capitals.toLowerCase());
}

/** Inflects the last word alone, since the pluraliser knows irregular nouns only as whole words. */
function inflect(name: string, inflection: (word: string) => string): string {
  return name.replace(/[A-Z]?[a-z]*\d*$/, (word) => {
    const inflected = inflection(word.toLowerCase()) || word;
    return /^[A-Z]/.test(word) ? upperFirst(inflected) : inflected;
  });
}

export function plural(name: string): string {
  return inflect(name, pluralize.plural);
}

export function singular(name: string): string {
  return inflect(name, pluralize.singular);
}

/** Takes `wanted`, or else that with the lowest number that is free. */
export function freeName(taken: Set<string>, wanted: string): string {
  let name = wanted;
  for (let number = 2; taken.has(name); number++) name = `${wanted}${number}`;
  taken.add(name);
  return name;
}

export function shortHash(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 6);
}

/** A label that is a valid name keeps it. Others have their odd characters replaced, and a hash if that clashes. */
export function enumValueNames(labels: readonly string[]): Map<string, string> {
  const plain = (label: string): string => {
    if (isGraphQLName(label) && !['true', 'false', 'null'].includes(label)) return label;
    const name = label.replace(/[^\0-\x7f]+/g, (text) => wordsOf(text).join('_')).replace(/\W/g, '_');
    return (/^(\d|$|(true|false|null)$)/.test(name) ? `_${name}` : name).replace(/^_+/, '_');
  };
  const names = new Map<string, string>();
  for (const label of labels) {
    const name = plain(label);
    const clashes = name !== label && labels.some((other) => other !== label && plain(other) === name);
    names.set(clashes ? `${name === '_' ? '' : name}_${shortHash(label)}` : name, label);
  }
  return names;
}
