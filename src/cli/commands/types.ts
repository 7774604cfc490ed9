import { SetupError } from '../../model/errors.js';
import type { Project } from '../../project/project.js';
import { TYPES_FILE, writeTypes } from '../../project/write-types.js';
import { addFunctions } from '../../server/application.js';

export async function types(project: Project): Promise<void> {
  if (!project.hasEntities)
    throw new SetupError('There are no entities in schema/ to type; run "ownside init" or "ownside pull" first.');
  const opened = await project.open({ needsDatabase: Boolean(project.config.functions) });
  if (opened.options.functions) await addFunctions(opened.application, opened.options);
  const hasWritten = writeTypes(project, opened);
  console.log(hasWritten ? `Wrote ${TYPES_FILE}.` : `${TYPES_FILE} is current.`);
}
