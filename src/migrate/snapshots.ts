// A pulled database has much that its entities do not say: indexes, checks, triggers, partitions. Compared with the
// database, a migration would drop them, so there each migration is compared with a snapshot of the entities before it.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Catalog } from '../catalog/read-catalog.js';
import type { Migrations, SchemaDiff } from './migrations.js';
import { caughtUp, findTable, type SnapshotTable, type TableName } from './snapshot-tables.js';

const FOLDER = 'snapshots';
const PULLED = '_pulled';

export class Snapshots {
  private readonly migrations: Migrations;

  constructor(migrations: Migrations) {
    this.migrations = migrations;
  }

  private get names(): string[] {
    const folder = join(this.migrations.folder, FOLDER);
    const files = existsSync(folder) ? readdirSync(folder) : [];
    return files.map((file) => file.replace(/\.json$/, '')).sort();
  }

  get isPulled(): boolean {
    return this.names.some((name) => name.endsWith(PULLED));
  }

  /** The latest whose migration still exists, so that deleting a migration's file takes back its changes too. */
  private get latest(): string | undefined {
    return this.names.findLast((it) => it.endsWith(PULLED) || this.migrations.files.some((file) => file.name === it));
  }

  /** Sorts after every migration and snapshot that exists, even one made in the same second. */
  nextName(): string {
    const now = Number(new Date().toISOString().replace(/\D/g, '').slice(0, 14));
    const used = [...this.names, ...this.migrations.files.map(({ name }) => name)].map((name) =>
      Number(/^Migration(\d{14})/.exec(name)?.[1] ?? 0),
    );
    return `Migration${Math.max(now, ...used.map((stamp) => stamp + 1))}`;
  }

  private pathOf(name: string): string {
    return join(this.migrations.folder, FOLDER, `${name}.json`);
  }

  private read(name: string): { tables: SnapshotTable[] } {
    return JSON.parse(readFileSync(this.pathOf(name), 'utf8'));
  }

  private write(name: string, base: string, change: (tables: SnapshotTable[]) => SnapshotTable[]): void {
    const snapshot = this.read(base);
    writeFileSync(this.pathOf(name), `${JSON.stringify({ ...snapshot, tables: change(snapshot.tables) }, null, 2)}\n`);
  }

  store(name: string): Promise<void> {
    mkdirSync(join(this.migrations.folder, FOLDER), { recursive: true });
    return this.migrations.storeSnapshot(join(FOLDER, name));
  }

  /** A table whose file was kept stays as it was, or the columns that the file lacks would look removed. */
  async storePulled(kept: readonly TableName[]): Promise<void> {
    const [before, name] = [this.latest, this.nextName() + PULLED];
    await this.store(name);
    const old = before ? this.read(before).tables : [];
    this.write(name, name, (tables) =>
      tables.map((table) => (findTable(kept, table) && findTable(old, table)) || table),
    );
  }

  /** From the latest snapshot to the entities. With the catalogue, leaves out what was made there by other means. */
  async diff(catalog: Catalog | undefined): Promise<SchemaDiff> {
    const [before = '', current, baseline] = [this.latest, '.current', '.baseline'];
    try {
      await this.store(current);
      this.write(baseline, before, (tables) =>
        catalog ? caughtUp(tables, this.read(current).tables, catalog) : tables,
      );
      const { up, down } = await this.migrations.diff(join(FOLDER, baseline));
      // The ORM finds some entities different from their own snapshot, as for a serial in a composite key.
      const noise = await this.migrations.diff(join(FOLDER, current));
      return { up: up.filter((sql) => !noise.up.includes(sql)), down: down.filter((sql) => !noise.down.includes(sql)) };
    } finally {
      for (const name of [current, baseline]) rmSync(this.pathOf(name), { force: true });
    }
  }
}
