import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { SetupError } from '../../model/errors.js';
import { nameDatabase, prepareDatabase } from '../../project/prepare-database.js';
import type { Project } from '../../project/project.js';

export async function run(project: Project, { file }: { file: string }): Promise<void> {
  const path = resolve(project.root, file);
  if (!existsSync(path)) throw new SetupError(`${file} does not exist; give the path of a script.`);
  const opened = await project.open();
  const script = (await project.loader.load(path)).default;
  if (typeof script !== 'function')
    throw new SetupError(`${file} exports no function; write export default async (app) => { ... }.`);
  nameDatabase(opened);
  if (project.hasEntities) await prepareDatabase(project, opened);
  await script(await project.start(opened));
}
