import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, scratch } from './command.js';

export const JWT_SECRET = 'a secret of at least thirty-two bytes';

/** A copy of the repository's own application, served as `npm start` serves it. */
export async function serveBookshop() {
  const app = scratch();
  for (const name of ['schema', 'resolvers', 'migrations', 'ownside.config.ts'])
    cpSync(join(ROOT, name), join(app.path, name), { recursive: true });
  const env = { JWT_SECRET };
  const server = await app.serve('--live', { env });
  const signedIn = async (who) => {
    const token = await app.exec([process.execPath, join(ROOT, 'scripts/token.js'), who], { env });
    return server.withHeaders({ authorization: `Bearer ${token.trim()}` });
  };
  return { ...server, app, signedIn };
}
