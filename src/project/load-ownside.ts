import type { Ownside } from '../server/create-ownside.js';
import type { OwnsideConfig } from '../server/options.js';
import { servedAsItIs } from './served-as-it-is.js';

/** Where an application is, and the options that are to win over its configuration. */
export interface LoadOptions extends Omit<OwnsideConfig, 'port' | 'host'> {
  /** The folder that holds `schema/`, as sources or compiled; the current one by default. */
  root?: string | URL;
}

/**
 * A folder's application, as `ownside serve` would run it, for your own server or job.
 *
 * @example
 * const app = await loadOwnside({ root: new URL('.', import.meta.url) });
 * createServer(app.yoga).listen(4000);
 */
export async function loadOwnside({ root, ...options }: LoadOptions = {}): Promise<Ownside> {
  // Loaded on demand, since `createOwnside` needs neither a compiler nor migrations.
  const { Project } = await import('./project.js');
  const { prepareDatabase } = await import('./prepare-database.js');
  const project = await Project.load(root, options);
  return project.orClose(async () => {
    const opened = await project.open();
    if (project.hasEntities) await prepareDatabase(project, opened);
    else console.error(servedAsItIs(project, opened));
    return { ...(await project.start(opened)), close: () => project.close() };
  });
}
