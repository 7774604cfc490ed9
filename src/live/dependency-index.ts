import type { ChangeNotification, TableChange } from '../database/notify/announcement.js';
import { remember } from '../util/collections.js';
import type { Dependencies, Dependency } from './dependencies.js';
import type { TableGraph } from './table-graph.js';

interface Entry<Owner> extends Dependency {
  owner: Owner;
}

/** The entries that have one column first, by each of its hashes. Most hashes are one entry's, and need no set. */
interface ByColumn<Owner> {
  all: Set<Entry<Owner>>;
  byHash: Map<number, Entry<Owner> | Set<Entry<Owner>>>;
}

const NO_COLUMN = '';

function isMet({ hashes, columns }: Dependency, notification: TableChange): boolean {
  if (columns && notification.columns && !notification.columns.some((column) => columns.includes(column))) return false;
  return hashes.every(([column, own]) => {
    const changed = notification.hashes.get(column);
    return !changed || own.some((valueHash) => changed.has(valueHash));
  });
}

/** Finds the queries that a notification concerns, without a look at all the others. */
export class DependencyIndex<Owner> {
  private readonly tables = new Map<string, Map<string, ByColumn<Owner>>>();
  private readonly entries = new Map<Owner, Entry<Owner>[]>();
  private readonly onAnything = new Set<Owner>();

  constructor(private readonly graph: TableGraph) {}

  add(owner: Owner, dependencies: Dependencies): void {
    if (!dependencies) this.onAnything.add(owner);
    const entries = (dependencies ?? []).map(({ table, hashes, columns }) => ({ table, hashes, columns, owner }));
    this.entries.set(owner, entries);
    for (const entry of entries) {
      const { all, byHash } = this.placeOf(entry);
      all.add(entry);
      for (const valueHash of entry.hashes[0]?.[1] ?? []) {
        const others = byHash.get(valueHash);
        if (others instanceof Set) others.add(entry);
        else byHash.set(valueHash, others ? new Set([others, entry]) : entry);
      }
    }
  }

  remove(owner: Owner): void {
    for (const entry of this.entries.get(owner) ?? []) {
      const { all, byHash } = this.placeOf(entry);
      all.delete(entry);
      for (const valueHash of entry.hashes[0]?.[1] ?? []) {
        const others = byHash.get(valueHash);
        if (others instanceof Set) others.delete(entry);
        if (others instanceof Set ? others.size === 0 : others === entry) byHash.delete(valueHash);
      }
    }
    this.entries.delete(owner);
    this.onAnything.delete(owner);
  }

  private placeOf({ table, hashes }: Dependency): ByColumn<Owner> {
    const columns = remember(this.tables, table, () => new Map<string, ByColumn<Owner>>());
    return remember(
      columns,
      hashes[0]?.[0] ?? NO_COLUMN,
      (): ByColumn<Owner> => ({ all: new Set(), byHash: new Map() }),
    );
  }

  concernedBy(notification: ChangeNotification): Set<Owner> {
    if (!notification) return new Set(this.entries.keys());
    const owners = new Set(this.onAnything);
    for (const [changed, tableChange] of notification) {
      for (const table of this.graph.kinOf(changed)) {
        for (const [column, { all, byHash }] of this.tables.get(table) ?? []) {
          const hashes = tableChange.hashes.get(column);
          const found = hashes ? [...hashes].map((valueHash) => byHash.get(valueHash)) : [all];
          for (const entries of found)
            for (const entry of entries instanceof Set ? entries : entries ? [entries] : [])
              if (!owners.has(entry.owner) && isMet(entry, tableChange)) owners.add(entry.owner);
        }
      }
    }
    return owners;
  }

  /** For a notification that came before the dependencies were known. */
  concerns(dependencies: Dependencies, notification: ChangeNotification): boolean {
    if (!dependencies || !notification) return true;
    return [...notification].some(([changed, tableChange]) => {
      const kin = this.graph.kinOf(changed);
      return dependencies.some((it) => kin.includes(it.table) && isMet(it, tableChange));
    });
  }
}
