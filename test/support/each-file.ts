// Runs before each test file. Files share a process, so each must leave it as it found it.
import { afterAll, vi } from 'vitest';
import { cleanUpFile } from './clean-up.js';
import { dropDatabases } from './database.js';

afterAll(async () => {
  try {
    await cleanUpFile();
  } finally {
    vi.useRealTimers().restoreAllMocks().unstubAllEnvs().unstubAllGlobals();
    await dropDatabases();
  }
});
