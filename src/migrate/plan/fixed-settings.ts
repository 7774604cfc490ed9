// A cast reads the session's settings: in Tokyo, `timestamp` to `timestamptz` would move every stored time by nine hours.

/** As in the sessions in which ownside writes. */
const SETTINGS = Object.entries({
  timezone: 'UTC',
  datestyle: 'ISO, YMD',
  intervalstyle: 'postgres',
  bytea_output: 'hex',
  extra_float_digits: '1',
});

export const FIX_SETTINGS = SETTINGS.map(([name, value]) => `set local ${name} = '${value}';`).join(' ');

/** Whether a type's values read and print alike in every session. An enum is spelled in quotes. */
export const ignoresSettings = (type: string): boolean =>
  /^(text|character|varchar|citext|smallint|int|integer|bigint|numeric|boolean|uuid|jsonb?)\b|"(\[\])?$/.test(type);

/**
 * One text, which is a transaction even in a migration that has none. The settings are put back, since a view
 * that was set aside under one date style must be made again under the same.
 */
export function withFixedSettings(statements: readonly string[]): string {
  return [FIX_SETTINGS, ...statements, SETTINGS.map(([name]) => `reset ${name};`).join(' ')].join('\n      ');
}
