import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import type { Entity } from '../model/model.js';
import { isEntityDefinition } from '../orm/start-orm.js';
import { definedName } from '../orm/to-model/build-model.js';
import { type ExportedAs, printTypes } from './print-types.js';
import type { Opened, Project } from './project.js';

export const TYPES_FILE = 'ownside.d.ts';

/** Leaves a file that is current alone, so that no watcher fires. True if the file was written. */
export function writeTypes({ root, loader }: Project, { application }: Opened): boolean {
  const exported = new Map<string, ExportedAs>();
  for (const [value, { file, name }] of loader.origins) {
    const specifier = `./${relative(root, file).replaceAll(sep, '/')}`.replace(/ts$/, 'js');
    if (isEntityDefinition(value)) exported.set(definedName(value), { specifier, name });
  }
  const text = printTypes(application.model.entities, ({ className }: Entity) => exported.get(className));
  const path = join(root, TYPES_FILE);
  if (existsSync(path) && readFileSync(path, 'utf8') === text) return false;
  writeFileSync(path, text);
  return true;
}
