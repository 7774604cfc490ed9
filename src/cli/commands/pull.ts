import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileNameOf, printBlueprint } from '../../catalog/print-blueprint.js';
import { SetupError } from '../../model/errors.js';
import type { Project } from '../project.js';
import { storeSnapshot } from '../snapshots.js';

/** The digest of each file as `pull` last wrote it, by which it knows the edited ones. */
const MANIFEST = 'pulled.json';

/** Git may have changed the line ends. */
const digestOf = (text: string): string =>
  createHash('sha256').update(text.replaceAll('\r\n', '\n')).digest('hex').slice(0, 16);

export async function pull(project: Project, { force }: { force?: boolean }): Promise<void> {
  const opened = await project.open({ fromDatabase: true });
  const { model, pulled } = opened.application;
  const files = new Map(
    pulled?.blueprints.map((it) => [`${fileNameOf(it.className)}.ts`, printBlueprint(it, model.clashes)]),
  );
  const folder = join(project.root, 'schema');
  const read = (name: string): string | undefined =>
    existsSync(join(folder, name)) ? readFileSync(join(folder, name), 'utf8') : undefined;
  const digests = new Map<string, string>(Object.entries(parseManifest(read(MANIFEST))));
  mkdirSync(folder, { recursive: true });

  for (const name of new Set([...files.keys(), ...digests.keys()])) {
    const [current, wanted] = [read(name), files.get(name)];
    const isEdited = current !== undefined && current !== wanted && digestOf(current) !== digests.get(name);
    if (isEdited && !force) {
      const isBehind = !wanted || digestOf(wanted) !== digests.get(name);
      console.log(
        `kept    schema/${name}, which has been edited${isBehind ? '; its table differs, so update it by hand, or overwrite it with --force' : ''}`,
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
  writeFileSync(join(folder, MANIFEST), `${JSON.stringify(Object.fromEntries(digests), null, 2)}\n`);
  await storeSnapshot(project.root, await project.migrations(opened));
  for (const note of pulled?.notes ?? []) console.log(note);
  console.log(`schema/ has ${files.size} entities from the database.`);
}

function parseManifest(text = '{}'): Record<string, string> {
  try {
    return Object.fromEntries(Object.entries<string>(JSON.parse(text)).filter(([name]) => name === basename(name)));
  } catch {
    throw new SetupError(
      `schema/${MANIFEST} is not valid JSON; restore it, or delete it to have every file count as edited.`,
    );
  }
}
