// What the entities said when each migration was written. Only what a snapshot describes is ever dropped.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, SetupError } from '../../model/errors.js';
import { fromOrm, type OrmSchema } from './from-orm.js';
import { byName, find, type PreviousSchema, type Schema } from './schema.js';

const FORMAT = 3;
export const PULLED = '_pulled';

interface Snapshot extends PreviousSchema {
  format: number;
  /** The snapshots that it replaces. After branches are merged, there are several that nothing replaces. */
  after: string[];
}

/** Format 1 is MikroORM's own. */
type SnapshotFile = Snapshot | (OrmSchema & { format?: undefined });

export class Snapshots {
  private readonly folder: string;
  private readonly migrations: readonly string[];

  constructor({ folder, files }: { folder: string; files: readonly { name: string }[] }) {
    this.folder = join(folder, 'snapshots');
    this.migrations = files.map(({ name }) => name);
  }

  private get names(): string[] {
    const files = existsSync(this.folder) ? readdirSync(this.folder) : [];
    return files.flatMap((file) => /^([^.].*)\.json$/.exec(file)?.[1] ?? []).sort();
  }

  get isPulled(): boolean {
    return this.names.some((name) => name.endsWith(PULLED));
  }

  /** Sorts after every migration and snapshot that exists, even one made in the same second. */
  nextName(skipped = 0): string {
    const now = Number(new Date().toISOString().replace(/\D/g, '').slice(0, 14));
    const used = [...this.names, ...this.migrations].map((name) => Number(/^Migration(\d{14})/.exec(name)?.[1] ?? 0));
    return `Migration${Math.max(now, ...used.map((stamp) => stamp + 1)) + skipped}`;
  }

  private read(name: string): SnapshotFile {
    const path = join(this.folder, `${name}.json`);
    let file: SnapshotFile;
    try {
      file = JSON.parse(readFileSync(path, 'utf8'));
      if (!Array.isArray(file.tables)) throw new Error('it lists no tables');
    } catch (error) {
      throw new SetupError(`${path} cannot be read (${messageOf(error)}); restore it.`, { cause: error });
    }
    if ((file.format ?? 1) > FORMAT)
      throw new SetupError(
        `${path} has format ${file.format}, and this ownside reads up to ${FORMAT}; upgrade ownside.`,
      );
    return file;
  }

  /** The snapshots that no later one replaces, the latest first. Deleting a migration's file takes back its snapshot too. */
  private heads(): [name: string, file: SnapshotFile][] {
    const [names, replaced] = [this.names, new Set<string>()];
    const heads: [string, SnapshotFile][] = [];
    for (const name of names.toReversed()) {
      const counts = name.endsWith(PULLED) || this.migrations.includes(name);
      if (!counts && !replaced.has(name)) continue;
      const file = this.read(name);
      if (!replaced.has(name)) heads.push([name, file]);
      if (file.format === undefined) break;
      for (const earlier of file.after) replaced.add(earlier);
    }
    return heads;
  }

  /** Undefined for a project that has no snapshot. */
  previous(home: string): PreviousSchema | undefined {
    const schemas = this.heads().map(([, file]) => (file.format === undefined ? fromOrm(file, { home }) : file));
    return schemas.length > 0 ? schemas.reduce(merge) : undefined;
  }

  /** The first pull, if it was made before pulls gave a baseline and before any migration. */
  pulledWithoutBaseline(): { name: string; schema: Schema } | undefined {
    const [name] = this.names;
    if (!name?.endsWith(PULLED) || this.migrations.some((other) => other <= name)) return undefined;
    const last = this.names.findLast(
      (it) => it.endsWith(PULLED) && this.migrations.every((other) => other > it) && this.read(it).format === undefined,
    );
    return last ? { name, schema: fromOrm(this.read(last) as OrmSchema, { home: undefined }) } : undefined;
  }

  /** Brings the latest up to date, where the entities have changed in a way that needs no migration. */
  update(schema: PreviousSchema): void {
    const [[head, file] = []] = this.heads();
    const name = [head ?? '', ...this.migrations].sort().at(-1);
    // A snapshot of format 1 may be standing in for a baseline.
    if (name && (name !== head || file?.format)) this.store(name, schema);
  }

  store(name: string, { tables, enums, extras, acceptedDrift }: PreviousSchema): void {
    const after = this.heads().flatMap(([head, file]) => (head === name && file.format ? file.after : head));
    // Format 3 adds required additions. A project that has none stays readable by the release before.
    const format = extras.some(({ isIntact }) => isIntact) ? FORMAT : 2;
    const snapshot: Snapshot = { format, after, tables, enums, extras, acceptedDrift };
    // One line for each column and constraint, so that a change reads well in a diff.
    const text = JSON.stringify(snapshot, null, 1).replace(/\n {5,}|\n {4}(?=\})/g, ' ');
    mkdirSync(this.folder, { recursive: true });
    writeFileSync(join(this.folder, `${name}.json`), `${text}\n`);
  }
}

/** All that either describes. Where both do, the later wins. */
function merge(later: PreviousSchema, earlier: PreviousSchema): PreviousSchema {
  const union = <T extends { name: string }>(first: T[], second: T[] = []): T[] => [
    ...first,
    ...second.filter(({ name }) => !byName(first, name)),
  ];
  return {
    tables: [
      ...later.tables.map((table) => {
        const other = find(earlier.tables, table);
        return { ...table, columns: union(table.columns, other?.columns), parts: union(table.parts, other?.parts) };
      }),
      ...earlier.tables.filter((table) => !find(later.tables, table)),
    ],
    enums: [...later.enums, ...earlier.enums.filter((type) => !find(later.enums, type))],
    extras: [...later.extras, ...earlier.extras.filter(({ title }) => !later.extras.some((it) => it.title === title))],
    acceptedDrift: later.acceptedDrift,
  };
}
