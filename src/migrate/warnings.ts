const DESTRUCTIVE: [pattern: RegExp, loss: string][] = [
  [/\bdrop table\b/i, 'deletes every row; to rename an entity and keep its table, set its tableName'],
  [/\bdrop (schema|type)\b/i, 'deletes all that depends on it'],
  [/\bdrop column\b/i, 'deletes the values of a column; for a rename, write "rename column" instead'],
  [/\balter column .* type (?!text\b)/is, 'converts stored values, which may cut or round them'],
];
const REQUIRED_COLUMN = /\badd (column )?"[^"]+" (?!\w*serial)((?!, add ).)* not null(?! default| generated)/i;

export function lossOf(sql: string): string | undefined {
  return DESTRUCTIVE.find(([pattern]) => pattern.test(sql))?.[1];
}

export function warningsFor(statements: readonly string[]): string[] {
  return [
    ...statements.filter(lossOf).map((sql) => `Warning, a destructive step: ${sql} It ${lossOf(sql)}.`),
    ...statements
      .filter((sql) => REQUIRED_COLUMN.test(sql))
      .map(
        (sql) => `Warning: ${sql} It fails if the table has rows; give the property a default, or make it nullable.`,
      ),
  ];
}
