import { type EmbeddedDatabase, startEmbedded } from './start-embedded.js';

interface Shared {
  started: Promise<EmbeddedDatabase>;
  holders: number;
  stopped?: Promise<void>;
}

const byFolder = new Map<string, Shared>();

/** Counts the applications within this process, so that only the last to close stops the server. */
export async function shareEmbedded(path: string): Promise<EmbeddedDatabase> {
  const known = byFolder.get(path);
  const start = (): Promise<EmbeddedDatabase> => startEmbedded(path);
  const shared: Shared = known?.holders
    ? known
    : { started: known?.stopped?.then(start, start) ?? start(), holders: 0 };
  byFolder.set(path, shared);
  shared.holders++;
  const { url, stop } = await shared.started.catch((error: unknown) => {
    shared.holders--;
    throw error;
  });
  return {
    url,
    async stop() {
      if (--shared.holders > 0) return;
      shared.stopped = stop();
      await shared.stopped;
    },
  };
}
