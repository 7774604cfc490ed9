import type { Catalog } from '../catalog/catalog.js';
import type { Model } from '../model/model.js';
import { groupBy, remember } from '../util/collections.js';

/** Which names a statement or an announcement may stand for. Tables go by name alone, as they do in announcements. */
export class TableGraph {
  private readonly names = new Set<string>();
  /** What a view or a function reads is not known. */
  private readonly opaque = new Set<string>();
  private readonly parents = new Map<string, string[]>();
  private readonly children = new Map<string, string[]>();
  private generated = new Map<string, { column: string }[]>();

  learn({ entities }: Model, { outline }: Catalog): void {
    if (!outline) throw new Error('The catalogue was read without the outline that live queries need.');
    for (const { name, isOpaque } of outline.names) {
      this.names.add(name);
      if (isOpaque) this.opaque.add(name);
    }
    this.generated = groupBy(outline.generated, (it) => it.table);
    const inherited = [...outline.inherited];
    // A subtype's own table holds a part of its root's rows.
    for (const { table, tables } of entities)
      for (const { name } of tables.slice(1)) inherited.push({ child: name, parent: table.name });
    for (const { child, parent } of inherited) {
      remember(this.parents, child, (): string[] => []).push(parent);
      remember(this.children, parent, (): string[] => []).push(child);
    }
  }

  /** A table, and those that share rows with it by inheritance or partitioning. */
  kinOf(table: string): string[] {
    if (!this.parents.has(table) && !this.children.has(table)) return [table];
    const along = (links: ReadonlyMap<string, string[]>, start: Iterable<string>): Set<string> => {
      const found = new Set(start);
      for (const name of found) for (const next of links.get(name) ?? []) found.add(next);
      return found;
    };
    // A child's rows are also those of its other parents.
    return [...along(this.parents, along(this.children, [table]))];
  }

  /** A generated column changes without being written, even if its entity does not declare it as generated. */
  isGenerated(table: string, column: string): boolean {
    return this.kinOf(table).some((kin) => this.generated.get(kin)?.some((it) => it.column === column));
  }

  isView(name: string): boolean {
    return this.opaque.has(name);
  }

  /** The tables that the application's SQL mentions, perhaps too many. Undefined if the SQL may read others. */
  tablesIn(sql: string): string[] | undefined {
    const words = [...sql.matchAll(/"((?:[^"]|"")+)"|[\p{L}_][\p{L}\p{N}_$]*/gu)].map(
      ([word, quoted]) => quoted?.replaceAll('""', '"') ?? word.toLowerCase(),
    );
    // A quote inside a text literal would pair with the wrong one.
    const bare = sql.toLowerCase().split(/[^\p{L}\p{N}_$]+/u);
    const exact = sql.includes("'") ? [...this.names].filter((name) => sql.includes(`"${name}"`)) : [];
    const names = [...new Set([...words, ...bare, ...exact])].filter((word) => this.names.has(word));
    return names.some((name) => this.isView(name)) ? undefined : names;
  }
}
