import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'dotenv';
import { SetupError } from '../model/errors.js';
import type { OwnsideConfig } from '../server/options.js';

/** The first of these that exists is the configuration. */
export const CONFIG_FILES = ['ts', 'mts', 'js', 'mjs'].map((ending) => `ownside.config.${ending}`);

/** Windows tools often save with a byte-order mark, and PowerShell in UTF-16. */
function decode(bytes: Buffer): string {
  const isLittleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const isBigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  try {
    return new TextDecoder(isLittleEndian ? 'utf-16le' : isBigEndian ? 'utf-16be' : 'utf-8', { fatal: true }).decode(
      bytes,
    );
  } catch {
    throw new SetupError('.env is not in UTF-8 or UTF-16; save it as UTF-8.');
  }
}

/** Adds the folder's .env to the environment, which wins where both have a value. Gives the names that it added. */
export function loadEnvironment(folder: string): string[] {
  const file = join(folder, '.env');
  if (!existsSync(file)) return [];
  const text = decode(readFileSync(file));
  const values = parse(text);
  // Unnoticed, such a line would start the embedded database in place of the one that was meant.
  const isMisspelt =
    !('DATABASE_URL' in values) && /^[^#\r\n]*\bDATABASE_URL\b/im.test(text.replace(/\$\{?DATABASE_URL/g, ''));
  const isStranded = !values.DATABASE_URL && /^\s*postgres(ql)?:\/\//m.test(text);
  if (isMisspelt || isStranded)
    throw new SetupError(
      ".env has a database's line that cannot be read; write DATABASE_URL=postgres://... on one line.",
    );
  // Migrations would otherwise go to the database that the environment has overruled.
  if (values.DATABASE_URL && (process.env.DATABASE_URL ?? values.DATABASE_URL) !== values.DATABASE_URL)
    delete values.DATABASE_DIRECT_URL;
  const added = Object.keys(values).filter((name) => process.env[name] === undefined);
  for (const name of added) process.env[name] = values[name];
  return added;
}

type Urls = Pick<OwnsideConfig, 'databaseUrl' | 'directUrl'>;

/** The given URLs, or else the environment's. The environment's direct URL is dropped for any other database. */
export function chooseUrls(given: Urls, configured: Urls): Urls {
  const [url, direct] = ['DATABASE_URL', 'DATABASE_DIRECT_URL'].map((name) => process.env[name]?.trim() || undefined);
  const usual = url ?? configured.databaseUrl;
  const isUsual = usual && (given.databaseUrl ?? usual) === usual;
  return { databaseUrl: given.databaseUrl ?? url, directUrl: given.directUrl ?? (isUsual ? direct : undefined) };
}
