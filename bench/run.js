// `npm run bench [-- name ...]`: installs the peers, and runs the benchmarks under Node 24.
import { execSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { fileURLToPath } from 'node:url';

const BENCHMARKS = [
  'signed-in',
  'round-trips',
  'throughput',
  'tenants',
  'bulk-writes',
  'paging',
  'search',
  'trees',
  'totals',
  'positions',
  'nested-writes',
  'start-up',
  'subscribers',
  'refusal',
  'editing',
  'rehearsal',
];
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

const chosen = process.argv.length > 2 ? process.argv.slice(2) : BENCHMARKS;
if (!chosen.every((name) => BENCHMARKS.includes(name))) {
  console.error(`Choose from: ${BENCHMARKS.join(', ')}.`);
  process.exit(1);
}
if (!existsSync(here('node_modules'))) execSync('npm ci', { cwd: here('.'), stdio: ['ignore', 2, 2] });
const bundled = here(`node_modules/node-${process.platform}-${process.arch}/bin/node`);
const node = existsSync(bundled) ? bundled : process.execPath;

const version = String(spawnSync(node, ['--version']).stdout).trim();
console.log(`Node ${version}; ${cpus().length} x ${cpus()[0].model}; ${Math.round(totalmem() / 2 ** 30)} GiB`);
for (const name of chosen) {
  console.log(`\n## ${name}\n`);
  if (spawnSync(node, [here(`${name}.js`)], { stdio: 'inherit' }).status !== 0) process.exit(1);
}
