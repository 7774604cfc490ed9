import type { ChangeNotification, TableChange } from '../database/notify/announcement.js';
import { remember } from '../util/collections.js';
import type { Dependencies, Dependency } from './dependencies.js';
import type { TableGraph } from './table-graph.js';

interface Entry<Owner> extends Dependency {
  owner: Owner;
}

/** The entries that have one column first, by each of its tokens. Most tokens are one entry's, and need no set. */
interface ByColumn<Owner> {
  all: Set<Entry<Owner>>;
  byToken: Map<number, Entry<Owner> | Set<Entry<Owner>>>;
}

const NO_COLUMN = '';

function isMet({ tokens, columns }: Dependency, notification: TableChange): boolean {
  if (columns && notification.columns && !notification.columns.some((column) => columns.includes(column))) return false;
  return tokens.every(([column, own]) => {
    const changed = notification.tokens.get(column);
    return !changed || own.some((token) => changed.has(token));
  });
}

/** Finds whom some notification concerns, in time that grows with their number and not with everyone's. */
export class DependencyIndex<Owner> {
  private readonly graph: TableGraph;
  private readonly tables = new Map<string, Map<string, ByColumn<Owner>>>();
  private readonly entries = new Map<Owner, Entry<Owner>[]>();
  private readonly onAnything = new Set<Owner>();

  constructor(graph: TableGraph) {
    this.graph = graph;
  }

  add(owner: Owner, dependencies: Dependencies): void {
    if (!dependencies) this.onAnything.add(owner);
    const entries = (dependencies ?? []).map(({ table, tokens, columns }) => ({ table, tokens, columns, owner }));
    this.entries.set(owner, entries);
    for (const entry of entries) {
      const { all, byToken } = this.placeOf(entry);
      all.add(entry);
      for (const token of entry.tokens[0]?.[1] ?? []) {
        const others = byToken.get(token);
        if (others instanceof Set) others.add(entry);
        else byToken.set(token, others ? new Set([others, entry]) : entry);
      }
    }
  }

  remove(owner: Owner): void {
    for (const entry of this.entries.get(owner) ?? []) {
      const { all, byToken } = this.placeOf(entry);
      all.delete(entry);
      for (const token of entry.tokens[0]?.[1] ?? []) {
        const others = byToken.get(token);
        if (others instanceof Set) others.delete(entry);
        if (others instanceof Set ? others.size === 0 : others === entry) byToken.delete(token);
      }
    }
    this.entries.delete(owner);
    this.onAnything.delete(owner);
  }

  private placeOf({ table, tokens }: Dependency): ByColumn<Owner> {
    const columns = remember(this.tables, table, () => new Map<string, ByColumn<Owner>>());
    return remember(
      columns,
      tokens[0]?.[0] ?? NO_COLUMN,
      (): ByColumn<Owner> => ({ all: new Set(), byToken: new Map() }),
    );
  }

  concernedBy(notification: ChangeNotification): Set<Owner> {
    if (!notification) return new Set(this.entries.keys());
    const owners = new Set(this.onAnything);
    for (const [changed, tableChange] of notification) {
      for (const table of this.graph.kinOf(changed)) {
        for (const [column, { all, byToken }] of this.tables.get(table) ?? []) {
          const tokens = tableChange.tokens.get(column);
          const found = tokens ? [...tokens].map((token) => byToken.get(token)) : [all];
          for (const entries of found)
            for (const entry of entries instanceof Set ? entries : entries ? [entries] : [])
              if (!owners.has(entry.owner) && isMet(entry, tableChange)) owners.add(entry.owner);
        }
      }
    }
    return owners;
  }

  /** For notification that came before the dependencies were known. */
  concerns(dependencies: Dependencies, notification: ChangeNotification): boolean {
    if (!dependencies || !notification) return true;
    return [...notification].some(([changed, tableChange]) => {
      const kin = this.graph.kinOf(changed);
      return dependencies.some((it) => kin.includes(it.table) && isMet(it, tableChange));
    });
  }
}
