import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Opened, Project } from './project.js';

/** Says what is served when there are no entities. A build that has lost its `schema/` would otherwise look sound. */
export function servedAsItIs({ root }: Project, { application, options }: Opened): string {
  const has = (folder: string): boolean => existsSync(join(root, folder));
  const { length } = application.model.entities;
  const tables = `${length} ${length === 1 ? 'table or view' : 'tables and views'}`;
  const isConfigured = options.auth || options.rowSecurity || options.tables;
  const sentence =
    `There is no schema/ here, so the database is served as it is: ${tables} of ${options.dbSchemas?.join(', ') ?? 'public'}. ` +
    (isConfigured
      ? 'No access rule applies but what the configuration says.'
      : 'No access rule applies to any row or column.');
  const built = ['dist', 'build'].find((folder) => has(join(folder, 'schema')));
  if (built) return `Warning: ${sentence} To serve the compiled application, run ownside in ${built}/.`;
  return has('migrations')
    ? `Warning: ${sentence} If this is an application's build, its schema/ is missing.`
    : sentence;
}
