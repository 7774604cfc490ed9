import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

const project = (name: string, test: TestProjectInlineConfiguration['test']): TestProjectInlineConfiguration => ({
  // Vite would take graphql's ES build and Node its CommonJS one, and the two do not know each other's classes.
  resolve: {
    alias: [
      { find: /^ownside$/, replacement: path('src/index.ts') },
      { find: /^graphql$/, replacement: path('node_modules/graphql/index.js') },
    ],
  },
  test: { name, setupFiles: 'test/support/each-file.ts', testTimeout: 60_000, hookTimeout: 120_000, ...test },
});

const [E2E, SIZE] = ['test/e2e/*.test.ts', 'test/**/*.size.test.ts'];

/** A mocked module, or a provider registered with OpenTelemetry, would last for the life of the process. */
const isolated = readdirSync(path('test'), { recursive: true, encoding: 'utf8' })
  .map((name) => `test/${name.replaceAll('\\', '/')}`)
  .filter((file) => file.endsWith('.test.ts') && /vi\.mock\(|@opentelemetry\//.test(readFileSync(path(file), 'utf8')));

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    // A worker often waits for a timer or a lock, which would leave its core idle.
    maxWorkers: Math.min(availableParallelism() + 1, 4),
    experimental: { fsModuleCache: true },
    projects: [
      // Loading the sources and warming them up costs more than most files' tests, so the files share their workers.
      project('unit', { include: ['test/**/*.test.ts'], exclude: [E2E, SIZE, ...isolated], isolate: false }),
      // Projects start in the order of their names. The isolated files come first, so that none is left to run alone.
      project('isolated', { include: isolated, exclude: [E2E, SIZE] }),
      project('size', { include: [SIZE] }),
      project('e2e', { include: [E2E] }),
    ],
  },
});
