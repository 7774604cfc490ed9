import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../../model/errors.js';
import { foldersUnder } from '../../project/watch-folders.js';

const HOOKS = new URL('../../project/hooks/test-files.js', import.meta.url).href;

/** Node's own test runner, which by itself cannot load an application's TypeScript. */
export async function test(words: readonly string[]): Promise<void> {
  const flags = words.filter((word) => word.startsWith('-'));
  const given = words.filter((word) => !flags.includes(word));
  const files = given.length > 0 ? given : testFilesIn('test');
  if (files.length === 0) throw new SetupError('There is no test/**/*.test.ts here; write one, or name the files.');
  const runner = spawn(process.execPath, ['--import', HOOKS, '--test', ...flags, ...files], { stdio: 'inherit' });
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => runner.kill(signal));
  const [code] = await once(runner, 'exit');
  process.exitCode = code ?? 1;
}

function testFilesIn(root: string): string[] {
  return foldersUnder(root).flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => /\.test\.[cm]?[jt]s$/.test(name))
      .map((name) => join(folder, name)),
  );
}
