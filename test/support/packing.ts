import { cpSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { ROOT, scratch } from './command.js';

export const INSTALL = ['npm', 'install', '--no-audit', '--no-fund', '--prefer-offline'];

/** Builds the sources in a scratch folder with this repository's tools, and gives the tarball's path. */
export async function pack(source) {
  symlinkSync(join(ROOT, 'node_modules'), join(source.path, 'node_modules'));
  return join(source.path, (await source.exec(['npm', 'pack', '--silent'])).trim());
}

/** The files as they are, committed to a repository of their own. */
export async function packWorkTree() {
  const source = scratch();
  const filter = (path) => !/(^|\/)(node_modules|dist|\.git|\.ownside)$/.test(relative(ROOT, path));
  cpSync(ROOT, source.path, { recursive: true, filter });
  for (const step of ['init', 'add .', '-c user.name=test -c user.email=test@example.com commit -m test'])
    await source.exec(['git', ...step.split(' ')]);
  return { source, tarball: await pack(source) };
}
