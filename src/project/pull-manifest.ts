import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Conventions } from '../catalog/conventions/conventions.js';
import type { TableOptions } from '../catalog/pull/entity-spec.js';
import { SetupError } from '../model/errors.js';
import type { NameRecord } from '../model/naming/name-book.js';

const MANIFEST = 'schema/pulled.json';

/** What `pull` remembers. */
export interface Manifest {
  dbSchemas?: readonly string[];
  conventions?: Conventions;
  tables?: Record<string, TableOptions | false>;
  /** The project was pulled with --functions, and so serves the SQL functions. */
  functions?: true;
  /** The digest of each file as `pull` last wrote it, by which it knows the edited ones. */
  files: Map<string, string>;
  /** Absent from a manifest that the first release wrote. */
  names?: NameRecord;
}

export function readManifest(root: string): Manifest {
  const path = join(root, MANIFEST);
  if (!existsSync(path)) return { files: new Map() };
  try {
    const { files, ...rest } = JSON.parse(readFileSync(path, 'utf8'));
    return { ...rest, files: new Map(Object.entries<string>(files).filter(([name]) => name === basename(name))) };
  } catch {
    throw new SetupError(`${MANIFEST} is not valid JSON; restore it, or delete it to have every file count as edited.`);
  }
}

/** A spoilt manifest must stop only `pull`, which alone needs its other entries. */
export function isPulledWithFunctions(root: string): boolean {
  try {
    return readManifest(root).functions === true;
  } catch {
    return false;
  }
}

export function writeManifest(root: string, manifest: Manifest): void {
  const text = JSON.stringify({ ...manifest, files: Object.fromEntries(manifest.files) }, null, 2);
  writeFileSync(join(root, MANIFEST), `${text}\n`);
}
