// Node's module hooks for `ownside test`: a test file is loaded as the application's own files are.
import { type LoadHook, register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

if (isMainThread) register(import.meta.url, { data: process.argv[1] });

let entry: string | undefined;

export function initialize(path: string): void {
  entry = path;
}

export const load: LoadHook = (url, context, next) => {
  // The first module that Node asks for is the test file.
  if (entry === undefined) return next(url, context);
  const source = `import { ModuleLoader } from ${JSON.stringify(new URL('../load-modules.js', import.meta.url))};
    await new ModuleLoader(process.cwd()).load(${JSON.stringify(entry)});`;
  entry = undefined;
  return { format: 'module', source, shortCircuit: true };
};
