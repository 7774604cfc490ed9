import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { SetupError } from '../../model/errors.js';
import { CONFIG_FILES } from '../../project/environment.js';
import { foldersUnder } from '../../project/watch-folders.js';

const TEMPLATE = fileURLToPath(new URL('../../../template', import.meta.url));

/** Under their real names, npm would leave these out of the package, or tools would take them for ownside's own. */
const RENAMED: Record<string, string> = {
  gitignore: '.gitignore',
  'package.template.json': 'package.json',
  'tsconfig.template.json': 'tsconfig.json',
};

export function init(root: string): void {
  const files = readdirSync(TEMPLATE, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(TEMPLATE, join(entry.parentPath, entry.name)))
    .sort();
  // Among another application's entities, the sample's migration would be applied to that application's database.
  const foreign = ['schema', 'migrations'].find(
    (folder) =>
      existsSync(join(root, folder)) &&
      readdirSync(join(root, folder)).some((name) => /\.[jt]s$/.test(name) && !files.includes(join(folder, name))),
  );
  if (foreign)
    throw new SetupError(
      `${foreign}/ already holds an application, so nothing was written; run "ownside serve", or init in an empty folder.`,
    );
  const hasOwnCode = foldersUnder(root).some((folder) =>
    readdirSync(folder).some(
      (name) => /\.(js|tsx?)$/.test(name) && !files.includes(relative(root, join(folder, name))),
    ),
  );
  for (const file of files) {
    // A new ownside.config.ts would be loaded in place of a configuration that has another ending.
    const config = CONFIG_FILES.includes(file) ? CONFIG_FILES.find((it) => existsSync(join(root, it))) : undefined;
    const name = config ?? RENAMED[file] ?? file;
    const path = join(root, name);
    const exists = existsSync(path);
    if (!exists) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, readFileSync(join(TEMPLATE, file)), { flag: 'wx' });
    }
    const changes = exists && name === 'package.json' ? completeManifest(path, join(TEMPLATE, file), hasOwnCode) : [];
    console.log(`${exists ? 'kept   ' : 'created'} ${[name, ...changes].join(', and ')}`);
  }
  console.log(`
Next: npx ownside dev
To replace the sample, stop dev, delete .ownside/ and migrations/, write your own schema/ and resolvers/, and run
"npx ownside migrate create".`);
}

type Scripts = Record<string, string>;

/**
 * Installing ownside has usually made a package.json. It gets the scripts that it lacks, and keeps its own.
 * Node runs a build only as ES modules, but another "type" would break the CommonJS files that a folder already has.
 */
function completeManifest(path: string, template: string, hasOwnCode: boolean): string[] {
  const text = readFileSync(path, 'utf8');
  let manifest: { type?: string; scripts?: Scripts };
  try {
    manifest = JSON.parse(text);
  } catch {
    return [];
  }
  const wanted = Object.entries((JSON.parse(readFileSync(template, 'utf8')) as { scripts: Scripts }).scripts);
  // The second is the placeholder of `npm init`.
  const missing = wanted.filter(([name]) => /^$|^echo "Error: no test specified"/.test(manifest.scripts?.[name] ?? ''));
  const changes = missing.length > 0 ? [`added the scripts ${missing.map(([name]) => name).join(', ')}`] : [];
  manifest.scripts = { ...manifest.scripts, ...Object.fromEntries(missing) };
  if (manifest.type !== 'module' && !hasOwnCode) {
    manifest.type = 'module';
    changes.push('set its "type" to "module"');
  }
  if (changes.length > 0)
    writeFileSync(path, `${JSON.stringify(manifest, null, /^[ \t]+(?=")/m.exec(text)?.[0] ?? 2)}\n`);
  if (manifest.type !== 'module')
    changes.push('left it CommonJS; a build needs { "type": "module" } in dist/package.json');
  return changes;
}
