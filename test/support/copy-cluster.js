import { execFileSync } from 'node:child_process';

/** Fills a folder as the embedded server's first start would. Global set-up names the prepared cluster. */
export function copyCluster(folder) {
  execFileSync('cp', ['-Rp', `${process.env.OWNSIDE_TEST_CLUSTER}/.`, folder]);
}
