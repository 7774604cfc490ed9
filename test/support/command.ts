// Runs the real command line in scratch folders.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { afterFile, clientAt } from './app.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** The command line as users run it, whose embedded database starts with initdb. */
export const WITH_INITDB = [process.execPath, join(ROOT, 'bin/ownside.js')];
const COMMAND = WITH_INITDB.toSpliced(1, 0, '--import', new URL('skip-initdb.js', import.meta.url).href);

/** A command that only loads its modules and ends gains nothing from optimised code or early collections. Servers keep V8's defaults. */
const SHORT_RUN = ['--no-opt', '--single-threaded-gc', '--min-semi-space-size=16', '--initial-old-space-size=256'];

/** A new folder, mode 0700, with some files in it. */
export function scratch(files = {}, command = COMMAND) {
  const path = mkdtempSync(join(tmpdir(), 'ownside-app-'));
  afterFile(() => rmSync(path, { recursive: true, force: true, maxRetries: 5 }));
  const read = (name) => readFileSync(join(path, name), 'utf8');
  const write = (name, text) => {
    mkdirSync(dirname(join(path, name)), { recursive: true });
    writeFileSync(join(path, name), text);
  };
  for (const [name, text] of Object.entries(files)) write(name, text);

  const start = ([program, ...args], { env, ...options } = {}) => {
    const inherited = Object.entries(process.env).filter(
      ([name]) => !/^(DATABASE_(DIRECT_)?URL|PORT|NODE_ENV|npm_(config_local_prefix|package_.*))$/.test(name),
    );
    const child = spawn(program, args, { cwd: path, env: { ...Object.fromEntries(inherited), ...env }, ...options });
    const output = { stdout: '', stderr: '' };
    for (const stream of ['stdout', 'stderr']) child[stream].on('data', (chunk) => (output[stream] += chunk));
    const ended = once(child, 'close').then(([code]) => ({ code, ...output }));
    const stop = (signal = 'SIGTERM') => child.kill(signal) && ended;
    afterFile(stop);
    return { child, output, ended, stop };
  };
  const words = (line, nodeFlags = SHORT_RUN) => [...command.toSpliced(1, 0, ...nodeFlags), ...line.split(' ')];
  /** Gives the output of a program that must succeed. */
  const exec = async (argv, options?) => {
    const { code, stdout, stderr } = await start(argv, options).ended;
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  };
  return {
    path,
    read,
    write,
    exec,
    edit(name, from, to) {
      expect(read(name)).toContain(from);
      write(name, read(name).replace(from, to));
    },
    attempt: (line, options?) => start(words(line), options).ended,
    ownside: (line, options?) => exec(words(line), options),
    async serve(flags = '', options?, name = 'serve') {
      const server = start(words(`${name} --port 0 ${flags}`.trim(), []), options);
      const url = await new Promise((resolve, reject) => {
        server.child.stdout.on(
          'data',
          () => /http:\S+/.test(server.output.stdout) && resolve(/http:\S+/.exec(server.output.stdout)[0]),
        );
        server.ended.then(({ stderr }) => reject(new Error(stderr)), reject);
      });
      return { ...server, ...clientAt(url), url };
    },
  };
}

/** Runs one tsc on some scratch folders, with the built package and this repository's dependencies. */
export function typeCheck(app, ...others) {
  const include = [app, ...others].map(({ path }) => path);
  for (const path of include) symlinkSync(join(ROOT, 'node_modules'), join(path, 'node_modules'));
  const { compilerOptions } = JSON.parse(readFileSync(join(ROOT, 'template/tsconfig.template.json'), 'utf8'));
  const paths = {
    ownside: [join(ROOT, 'dist/index.d.ts')],
    'ownside/testing': [join(ROOT, 'dist/testing.d.ts')],
    'ownside/apollo': [join(ROOT, 'dist/apollo/cache-config.d.ts')],
  };
  app.write('tsconfig.json', JSON.stringify({ compilerOptions: { ...compilerOptions, paths }, include }));
  return app.exec(['node_modules/.bin/tsc', '-p', '.']);
}
