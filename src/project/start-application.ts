import { type RunningOwnside, startOwnside } from '../server/create-ownside.js';
import { prepareDatabase } from './prepare-database.js';
import type { Project } from './project.js';
import { servedAsItIs } from './served-as-it-is.js';

/** Prepares the database and starts the project's application. Closing the application closes the project. */
export async function startApplication(project: Project): Promise<RunningOwnside> {
  const opened = await project.open();
  if (project.hasEntities) await prepareDatabase(project, opened);
  else console.error(servedAsItIs(project, opened));
  const app = await startOwnside(opened.application, opened.options);
  project.onClose(app.close);
  return { ...app, close: () => project.close() };
}
