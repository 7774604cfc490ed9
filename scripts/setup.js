// Installs and builds whatever is missing or stale, so that `npm start` and `npm test` work in a fresh clone.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => execSync(command, { stdio: ['ignore', 2, 2] });

if (changedAt('node_modules/.package-lock.json') === 0) run('npm ci --include=dev');
const sources = readdirSync('src', { recursive: true }).map((file) => changedAt(`src/${file}`));
if (Math.max(...sources) > changedAt('dist/index.js')) run('npm run -s build');
