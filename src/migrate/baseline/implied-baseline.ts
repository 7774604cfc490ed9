import { scriptOf } from '../plan/script.js';
import { fileOf } from '../print-migration.js';
import type { MigrationFile } from '../run-migration.js';
import { createAll } from '../schema/ddl.js';
import { sqlName } from '../schema/schema.js';
import { Snapshots } from '../schema/snapshots.js';

/** A project that was pulled before `pull` wrote a baseline has its tables in a snapshot, which stands in for one. */
export function impliedBaseline(folder: string, files: readonly MigrationFile[]): MigrationFile[] {
  if (folder === '' || files.some((file) => file.class.baseline?.length)) return [];
  const pulled = new Snapshots({ folder, files }).pulledWithoutBaseline();
  if (!pulled) return [];
  const { name, schema } = pulled;
  return [
    { ...fileOf({ name, ...scriptOf(createAll(schema)), baseline: schema.tables.map(sqlName) }), impliedBy: schema },
  ];
}
