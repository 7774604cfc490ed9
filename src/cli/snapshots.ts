// A pulled database has much that its entities do not say: indexes, checks, triggers, partitions. Compared with the
// database, a migration would drop them, so there each migration is compared with a snapshot of the entities before it.
import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Migrations } from '../orm/migrations.js';

const FOLDER = 'snapshots';
const PULLED = '_pulled';

function snapshotsIn(root: string): string[] {
  const folder = join(root, 'migrations', FOLDER);
  return existsSync(folder)
    ? readdirSync(folder)
        .map((file) => file.replace(/\.json$/, ''))
        .sort()
    : [];
}

export function isPulled(root: string): boolean {
  return snapshotsIn(root).some((name) => name.endsWith(PULLED));
}

/** The latest whose migration still exists, so that deleting a migration's file takes back its changes too. */
export function latestSnapshot(root: string, migrations: Migrations): string | undefined {
  const name = snapshotsIn(root).findLast(
    (it) => it.endsWith(PULLED) || migrations.files.some((file) => file.name === it),
  );
  return name && join(FOLDER, name);
}

/** Sorts after every migration and snapshot that exists, even one made in the same second. */
export function nextName(root: string, migrations: Migrations): string {
  const now = Number(new Date().toISOString().replace(/\D/g, '').slice(0, 14));
  const used = [...snapshotsIn(root), ...migrations.files.map(({ name }) => name)].map((name) =>
    Number(/^Migration(\d{14})/.exec(name)?.[1] ?? 0),
  );
  return `Migration${Math.max(now, ...used.map((stamp) => stamp + 1))}`;
}

export function storeSnapshot(
  root: string,
  migrations: Migrations,
  name = nextName(root, migrations) + PULLED,
): Promise<void> {
  mkdirSync(join(root, 'migrations', FOLDER), { recursive: true });
  return migrations.storeSnapshot(join(FOLDER, name));
}
