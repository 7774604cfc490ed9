// Reads a CHECK of the form `column in (…)`, which PostgreSQL prints as `= ANY (ARRAY[…])` among casts and brackets.
const TOKEN = /'(?:[^']|'')*'|"(?:[^"]|"")*"|::(?:character varying|\w+)(?:\[\])?|[\w.]+|[^\s()]/g;
const SHAPE = /^CHECK \S+ = ANY ARRAY \[ #( , #)* \]( NOT VALID)?$/;

const isConstant = (token: string): boolean => /^('|[\d.]+$)/.test(token);

/** The constants that a constraint's definition lists, or undefined if it says anything else. */
export function allowedValues(definition: string): string[] | undefined {
  const tokens = (definition.match(TOKEN) ?? []).filter((token) => !token.startsWith('::'));
  const shape = tokens.map((token) => (isConstant(token) ? '#' : token.replace(/^".*/s, 'name')));
  if (!SHAPE.test(shape.join(' '))) return undefined;
  return tokens.filter(isConstant).map((token) => token.replace(/^'|'$/g, '').replaceAll("''", "'"));
}
