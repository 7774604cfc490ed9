import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const cwd = fileURLToPath(new URL('../..', import.meta.url));
const token = execFileSync(process.execPath, ['scripts/token.js', 'staff'], { cwd, encoding: 'utf8' }).trim();

export default {
  // For development only: a real page gets its token by signing in.
  define: { STAFF_TOKEN: JSON.stringify(token) },
  server: {
    host: '127.0.0.1',
    proxy: { '/graphql': { target: `http://127.0.0.1:${process.env.PORT ?? 4000}`, ws: true } },
  },
};
