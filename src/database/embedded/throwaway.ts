import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type EmbeddedDatabase, startEmbedded } from './start-embedded.js';

/** An empty PostgreSQL in a temporary folder, which is removed when the server stops. Commits skip fsync. */
export async function startThrowaway(): Promise<EmbeddedDatabase> {
  const folder = mkdtempSync(join(tmpdir(), 'ownside-throwaway-'));
  const remove = (): void => {
    process.off('exit', remove);
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  try {
    const { url, stop } = await startEmbedded(folder, { isDurable: false });
    process.on('exit', remove);
    let stopping: Promise<void> | undefined;
    return { url, stop: () => (stopping ??= stop().finally(remove)) };
  } catch (error) {
    remove();
    throw error;
  }
}
