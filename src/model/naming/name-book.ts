/** For each namespace, the name that each holder has. `pull` stores it. */
export type NameRecord = Record<string, Record<string, string>>;

/** The names that are being given, and those that an earlier `pull` gave, which stay with their holders. */
export class NameBook {
  private readonly earlier: Map<string, Map<string, string>>;
  private readonly given = new Map<string, Map<string, string>>();

  constructor(earlier: NameRecord = {}) {
    this.earlier = new Map(Object.entries(earlier).map(([space, names]) => [space, new Map(Object.entries(names))]));
  }

  keptName(space: string, holder: string): string | undefined {
    return this.earlier.get(space)?.get(holder);
  }

  /** Each holder with its name. */
  keptIn(space: string): [holder: string, name: string][] {
    return [...(this.earlier.get(space) ?? [])];
  }

  /** Frees the earlier names of some holders. */
  release(isGone: (holder: string, space: string) => boolean): void {
    for (const [space, names] of this.earlier)
      for (const holder of names.keys()) if (isGone(holder, space)) names.delete(holder);
  }

  give(space: string, holder: string, name: string): void {
    this.given.set(space, (this.given.get(space) ?? new Map()).set(holder, name));
  }

  get record(): NameRecord {
    return Object.fromEntries([...this.given].map(([space, names]) => [space, Object.fromEntries(names)]));
  }
}
