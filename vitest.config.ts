import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));
const shared = { globalSetup: 'test/support/global-setup.ts', testTimeout: 60_000, hookTimeout: 120_000 };

export default defineConfig({
  // Vite would take graphql's ES build and Node its CommonJS one, and the two do not know each other's classes.
  resolve: {
    alias: [
      { find: /^ownside$/, replacement: path('src/index.ts') },
      { find: /^graphql$/, replacement: path('node_modules/graphql/index.js') },
    ],
  },
  test: {
    maxWorkers: 2,
    projects: [
      { extends: true, test: { ...shared, name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/e2e/**'] } },
      { extends: true, test: { ...shared, name: 'e2e', include: ['test/e2e/*.test.ts'] } },
    ],
  },
});
