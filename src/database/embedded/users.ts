// Which processes use one embedded database. The last to leave stops it.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SetupError } from '../../model/errors.js';

function processState(pid: number): string[] | undefined {
  try {
    const status = readFileSync(`/proc/${pid}/stat`, 'utf8');
    return status.slice(status.lastIndexOf(')') + 2).split(' ');
  } catch {
    return undefined;
  }
}

/** A zombie counts as dead, since in a container with no init nothing ever reaps it. */
export function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
  return processState(pid)?.[0] !== 'Z';
}

/** A process's id and start time, since ids are used again, above all in a restarted container. */
function nameOf(pid: number): string {
  return `${pid}-${processState(pid)?.[19] ?? 0}`;
}

/** A set of processes, kept as a folder of empty files. Those that have died drop out. */
export class ProcessSet {
  constructor(private readonly folder: string) {}

  join(): void {
    mkdirSync(this.folder, { recursive: true });
    writeFileSync(join(this.folder, nameOf(process.pid)), '');
  }

  leave(): void {
    rmSync(join(this.folder, nameOf(process.pid)), { force: true });
  }

  hasOthers(): boolean {
    mkdirSync(this.folder, { recursive: true });
    const others = readdirSync(this.folder).filter((name) => {
      const pid = Number.parseInt(name, 10);
      const isLive = pid > 0 && isAlive(pid) && nameOf(pid) === name;
      if (!isLive) rmSync(join(this.folder, name), { force: true });
      return isLive && pid !== process.pid;
    });
    return others.length > 0;
  }

  /** Runs work while no other process is in the set. */
  async alone<T>(work: () => Promise<T>): Promise<T> {
    for (const deadline = Date.now() + 120_000; ; await sleep(20 + Math.random() * 100)) {
      this.join();
      if (!this.hasOthers()) break;
      this.leave();
      if (Date.now() > deadline)
        throw new SetupError(`Another process has held ${this.folder} for two minutes; end it.`);
    }
    try {
      return await work();
    } finally {
      this.leave();
    }
  }
}
