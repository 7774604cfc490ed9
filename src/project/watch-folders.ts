import { type FSWatcher, readdirSync, watch } from 'node:fs';
import { join } from 'node:path';

/** Folders of an application's own files, at any depth. A recursive watch would take in all of node_modules. */
export function foldersUnder(folder: string): string[] {
  try {
    const below = readdirSync(folder, { withFileTypes: true }).filter(
      (entry) => entry.isDirectory() && entry.name !== 'node_modules' && !entry.name.startsWith('.'),
    );
    return [folder, ...below.flatMap(({ name }) => foldersUnder(join(folder, name)))];
  } catch {
    return [];
  }
}

/** Watches folders and not files, since editors save by putting a new file in the old one's place. */
export class FolderWatcher {
  private watchers: FSWatcher[] = [];

  constructor(private readonly onChange: (path: string) => void) {}

  /** Replaces the watched folders. Each is watched anew, since a folder may have been removed and made again. */
  watch(folders: Iterable<string>): void {
    const earlier = this.watchers;
    this.watchers = [...new Set(folders)].flatMap((folder) => {
      try {
        return watch(folder, (_event, name) => this.onChange(join(folder, name ?? ''))).on('error', () => {});
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
        throw error;
      }
    });
    for (const watcher of earlier) watcher.close();
  }
}
