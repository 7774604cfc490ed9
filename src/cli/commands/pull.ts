import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileNameOf, printBlueprint } from '../../catalog/print-blueprint.js';
import { Snapshots } from '../../migrate/snapshots.js';
import { SetupError } from '../../model/errors.js';
import type { Project } from '../../project/project.js';

const MANIFEST = 'pulled.json';

interface Manifest {
  dbSchemas?: readonly string[];
  /** The digest of each file as `pull` last wrote it, by which it knows the edited ones. */
  files: Map<string, string>;
}

/** Git may have changed the line ends. */
const digestOf = (text: string): string =>
  createHash('sha256').update(text.replaceAll('\r\n', '\n')).digest('hex').slice(0, 16);

export async function pull(project: Project, { force }: { force?: boolean }): Promise<void> {
  const folder = join(project.root, 'schema');
  const read = (name: string): string | undefined =>
    existsSync(join(folder, name)) ? readFileSync(join(folder, name), 'utf8') : undefined;
  const { dbSchemas, files: digests } = parseManifest(read(MANIFEST));
  project.config.dbSchemas ??= dbSchemas;
  const opened = await project.open({ fromDatabase: true });
  const { model, pulled } = opened.application;
  const files = new Map(
    pulled?.blueprints.map((it) => [`${fileNameOf(it.className)}.ts`, printBlueprint(it, model.clashes)]),
  );
  const kept = new Set<string>();
  mkdirSync(folder, { recursive: true });

  for (const name of new Set([...files.keys(), ...digests.keys()])) {
    const [current, wanted] = [read(name), files.get(name)];
    const isEdited = current !== undefined && current !== wanted && digestOf(current) !== digests.get(name);
    if (isEdited && !force) {
      kept.add(name);
      const isBehind = !wanted || digestOf(wanted) !== digests.get(name);
      console.log(
        `kept    schema/${name}, which has been edited${isBehind ? '; its table has changed since, so compare them with "ownside check", or overwrite it with --force' : ''}`,
      );
    } else if (wanted === undefined) {
      rmSync(join(folder, name), { force: true });
      digests.delete(name);
      console.log(`removed schema/${name}, whose table is gone`);
    } else {
      writeFileSync(join(folder, name), wanted);
      digests.set(name, digestOf(wanted));
      if (current !== wanted) console.log(`wrote   schema/${name}`);
    }
  }
  writeFileSync(
    join(folder, MANIFEST),
    `${JSON.stringify({ dbSchemas: project.config.dbSchemas, files: Object.fromEntries(digests) }, null, 2)}\n`,
  );
  const keptTables = model.entities
    .filter(({ className }) => kept.has(`${fileNameOf(className)}.ts`))
    .map(({ table }) => table);
  await new Snapshots(await project.migrations(opened)).storePulled(keptTables);
  for (const note of pulled?.notes ?? []) console.log(note);
  console.log(`schema/ has ${files.size} ${files.size === 1 ? 'entity' : 'entities'} from the database.`);
}

function parseManifest(text = '{ "files": {} }'): Manifest {
  try {
    const { dbSchemas, files } = JSON.parse(text);
    return { dbSchemas, files: new Map(Object.entries<string>(files).filter(([name]) => name === basename(name))) };
  } catch {
    throw new SetupError(
      `schema/${MANIFEST} is not valid JSON; restore it, or delete it to have every file count as edited.`,
    );
  }
}
