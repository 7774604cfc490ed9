import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, renameSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';

/** Fills a folder as the embedded server's first start would. Global set-up names the prepared cluster. */
export function copyCluster(folder) {
  // The cluster appears last and whole, as in the real start: a second server takes it for a sign that all is there.
  const copy = mkdtempSync(join(folder, 'copy-'));
  execFileSync('cp', ['-Rp', `${process.env.OWNSIDE_TEST_CLUSTER}/.`, copy]);
  const names = readdirSync(copy).sort((a, b) => Number(a === 'postgres') - Number(b === 'postgres'));
  for (const name of names) renameSync(join(copy, name), join(folder, name));
  rmdirSync(copy);
}
