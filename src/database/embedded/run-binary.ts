import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, fchownSync, fstatSync, lchownSync, openSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../../model/errors.js';

export const IS_ROOT = process.getuid?.() === 0;

/** PostgreSQL refuses to run as root, so it runs as `nobody`, whom every system has. */
const NOBODY = { uid: 65_534, gid: 65_534 };

/**
 * Starts one of PostgreSQL's programs on a folder, which its arguments name through the path they are given.
 *
 * `nobody` may be unable to enter the folder's parents, such as root's home. The program therefore inherits the
 * folder as an open descriptor and reaches it through /proc, so that no parent has to be loosened.
 */
export function runBinary(
  program: string,
  folder: string,
  args: (folder: string) => string[],
  output: number,
): ChildProcess {
  // Detached, so that Ctrl-C reaches only ownside, which finishes its requests before it stops the database.
  const options = {
    detached: true,
    windowsHide: true,
    env: { PATH: process.env.PATH, SystemRoot: process.env.SystemRoot, LC_ALL: 'C' },
  };
  if (!IS_ROOT) return spawn(program, args(folder), { ...options, stdio: ['ignore', output, output] });
  if (process.platform !== 'linux')
    throw new SetupError('The embedded PostgreSQL cannot run as root here; run as an ordinary user.');
  const descriptor = openSync(folder, 'r');
  try {
    if (fstatSync(descriptor).uid !== NOBODY.uid) {
      for (const file of readdirSync(folder, { recursive: true }))
        lchownSync(join(folder, String(file)), NOBODY.uid, NOBODY.gid);
      fchownSync(descriptor, NOBODY.uid, NOBODY.gid);
    }
    return spawn(program, args('/proc/self/fd/3'), {
      ...options,
      ...NOBODY,
      cwd: '/',
      stdio: ['ignore', output, output, descriptor],
    });
  } finally {
    closeSync(descriptor);
  }
}
