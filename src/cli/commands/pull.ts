import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { namesOf } from '../../catalog/pull/kept-names.js';
import { fileNameOf, printSpec } from '../../catalog/pull/print-spec.js';
import { mergeTables, printablePart, type Tables } from '../../catalog/pull/table-options.js';
import { readCatalog } from '../../catalog/queries/read-catalog.js';
import { withClient } from '../../database/driver/with-client.js';
import { recordPull } from '../../migrate/baseline/record-pull.js';
import { messageOf, SetupError } from '../../model/errors.js';
import type { NameRecord } from '../../model/naming/name-book.js';
import { isExposure } from '../../orm/options/expose.js';
import { isEntityDefinition } from '../../orm/start-orm.js';
import { nameDatabase } from '../../project/prepare-database.js';
import type { Project } from '../../project/project.js';
import { readManifest, writeManifest } from '../../project/pull-manifest.js';
import { loadApplication } from '../../server/application.js';

/** Git may have changed the line ends. */
const digestOf = (text: string): string =>
  createHash('sha256').update(text.replaceAll('\r\n', '\n')).digest('hex').slice(0, 16);

export async function pull(project: Project, { force, functions }: { force?: true; functions?: true }): Promise<void> {
  const folder = join(project.root, 'schema');
  const read = (name: string): string | undefined =>
    existsSync(join(folder, name)) ? readFileSync(join(folder, name), 'utf8') : undefined;
  const manifest = readManifest(project.root);
  const digests = manifest.files;
  project.config.dbSchemas ??= manifest.dbSchemas;
  project.config.conventions ??= manifest.conventions;
  const configured = project.config.tables;
  const printed = configured && printablePart(configured);
  // The option may go once its settings are in the files, and they would be lost when a file is written again.
  project.config.tables = manifest.tables
    ? mergeTables(await stillThere(manifest.tables, project), printed ?? {})
    : printed;
  const { dbSchemas, conventions, tables } = project.config;
  // Conventions are asked for in order to name things otherwise.
  const isAsBefore = conventions === manifest.conventions && digests.size > 0;
  const names = isAsBefore ? (manifest.names ?? (await namesInFiles(project))) : undefined;
  const opened = await project.open({ fromDatabase: true, names }).catch((error: unknown) => {
    if (!(error instanceof SetupError) || !manifest.tables) throw error;
    throw new SetupError(`${error.message} The "tables" of an earlier pull are in schema/pulled.json.`, {
      cause: error,
    });
  });
  nameDatabase(opened, opened.options.directUrl);
  const { model, pulled } = opened.application;
  const files = new Map(pulled?.specs.map((it) => [`${fileNameOf(it.className)}.ts`, printSpec(it, model.clashes)]));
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
  writeManifest(project.root, {
    dbSchemas,
    conventions,
    tables,
    functions: functions ?? manifest.functions,
    files: digests,
    names: namesOf(model),
  });
  const keptTables = model.entities
    .filter(({ className }) => kept.has(`${fileNameOf(className)}.ts`))
    .map(({ table }) => table);
  const { written, notes } = await recordPull(opened, await project.migrations(opened), keptTables);
  for (const path of written) console.log(`wrote   ${relative(project.root, path)}, for building an empty database`);
  for (const note of [...(pulled?.notes ?? []), ...notes]) console.log(note);
  if (configured)
    console.log(
      printed === configured
        ? 'The "tables" option is in the files now; remove it from the configuration.'
        : 'The access rules, presets and validators under "tables" are not in the files; keep that option, which still applies.',
    );
  if (pulled?.suggestion) console.log(pulled.suggestion);
  console.log(`schema/ has ${files.size} ${files.size === 1 ? 'entity' : 'entities'} from the database.`);
}

async function stillThere(options: Tables, { config }: Project): Promise<Tables> {
  const { tables = [] } = config.databaseUrl ? await withClient(config.databaseUrl, readCatalog) : {};
  const served = tables.filter(({ schema }) => (config.dbSchemas ?? ['public']).includes(schema));
  const names = new Set(served.flatMap(({ schema, name }) => [name, `${schema}.${name}`]));
  return Object.fromEntries(Object.entries(options).filter(([name]) => names.has(name)));
}

/** For a manifest that has no names. */
async function namesInFiles({ loader, config }: Project): Promise<NameRecord> {
  try {
    const entities = (await loader.exportsIn('schema')).filter((it) => isExposure(it) || isEntityDefinition(it));
    const { orm, model } = await loadApplication({ entities, orm: config.orm });
    await orm.close();
    return namesOf(model);
  } catch (error) {
    console.log(`The names in schema/ may not be kept, since it cannot be loaded: ${messageOf(error)}`);
    return {};
  }
}
