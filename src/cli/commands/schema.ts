import { printSdl } from '../../graphql/print-sdl.js';
import { printDiagram } from '../../model/diagram.js';
import type { Project } from '../../project/project.js';
import { addFunctions, schemaOf } from '../../server/application.js';

export async function schema(project: Project, { diagram }: { diagram?: boolean }): Promise<void> {
  const { application, options } = await project.open({ needsDatabase: Boolean(project.config.functions) });
  if (options.functions) await addFunctions(application, options);
  process.stdout.write(diagram ? printDiagram(application.model) : printSdl(schemaOf(application, options)));
}
