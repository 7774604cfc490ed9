// How Apollo's cache keeps a connection. This folder runs in browsers, and imports nothing from the rest of ownside.

type Stored = Readonly<Record<string, unknown>>;
type Arguments = Stored | null;

interface Edge extends Stored {
  readonly cursor?: string;
  readonly node?: unknown;
}

/** What belongs to one page, as opposed to the whole filtered list. */
interface Page {
  readonly nodes?: readonly unknown[];
  readonly edges?: readonly Edge[];
  readonly pageInfo?: Stored;
  /** Later pages have been joined to it. */
  readonly isJoined?: true;
}

/** Totals are shared by all the pages of a list, which are kept under their paging arguments. */
interface Connection extends Stored {
  readonly pages?: Readonly<Record<string, Page>>;
}

/** Apollo's `FieldPolicy`, as far as it is used here. */
export interface FieldPolicy {
  keyArgs?(args: Arguments): string[];
  read?(existing: unknown, options: { args: Arguments; canRead(value: never): boolean }): unknown;
  merge?(existing: unknown, incoming: unknown, options: { args: Arguments; cache: Evicting }): unknown;
}

interface Evicting {
  identify(object: never): string | undefined;
  evict(options: { id?: string; broadcast?: boolean }): boolean;
}

const PAGING = ['first', 'after', 'last', 'before', 'offset'];

const pageKey = (args: Arguments): string => JSON.stringify(PAGING.map((name) => args?.[name] ?? null));
const referenceOf = (node: unknown): unknown => (node as Stored | undefined)?.__ref;

export const connectionPolicy: FieldPolicy = {
  keyArgs: (args) =>
    Object.keys(args ?? {})
      .filter((name) => !PAGING.includes(name))
      .sort(),

  read(existing: Connection | undefined, { args, canRead }) {
    if (!existing) return undefined;
    const { pages, ...totals } = existing;
    const page = pages?.[pageKey(args)];
    // Apollo leaves a deleted row out of `nodes` by itself, but not the edge that holds it.
    const edges = page?.edges?.filter(({ node }) => !referenceOf(node) || canRead(node as never));
    return { ...totals, ...page, ...(edges && { edges }) };
  },

  merge(existing: Connection | undefined, incoming: Stored & Page, { args }): Connection {
    const { nodes, edges, pageInfo, ...totals } = incoming;
    const page: Page = { ...(nodes && { nodes }), ...(edges && { edges }), ...(pageInfo && { pageInfo }) };
    const pages = { ...existing?.pages };
    if (Object.keys(page).length > 0) {
      for (const [key, known] of Object.entries(pages)) {
        if (args?.after && args.after === cursorAt(known, 'end')) pages[key] = joined(known, page, 'end');
        else if (args?.before && args.before === cursorAt(known, 'start')) pages[key] = joined(known, page, 'start');
      }
      pages[pageKey(args)] = refreshed(pages[pageKey(args)], page);
    }
    return { ...deeplyMerged(existing, totals), pages };
  },
};

function cursorAt({ pageInfo, edges }: Page, side: 'start' | 'end'): unknown {
  return pageInfo?.[`${side}Cursor`] ?? edges?.[side === 'start' ? 0 : edges.length - 1]?.cursor;
}

/** A part that only one of the two has would be incomplete, and so goes. */
function joined(known: Page, more: Page, side: 'start' | 'end'): Page {
  const join = <Item>(own: readonly Item[], added: readonly Item[], nodeOf: (item: Item) => unknown): Item[] => {
    const moved = new Set(added.map((item) => referenceOf(nodeOf(item))).filter(Boolean));
    const kept = own.filter((item) => !moved.has(referenceOf(nodeOf(item))));
    return side === 'end' ? [...kept, ...added] : [...added, ...kept];
  };
  const [cursor, hasMore] = side === 'end' ? ['endCursor', 'hasNextPage'] : ['startCursor', 'hasPreviousPage'];
  const { [cursor]: lastCursor, [hasMore]: _, ...otherSide } = known.pageInfo ?? {};
  const pageInfo = more.pageInfo && {
    ...otherSide,
    ...(cursor in more.pageInfo && { [cursor]: more.pageInfo[cursor] ?? lastCursor }),
    ...(hasMore in more.pageInfo && { [hasMore]: more.pageInfo[hasMore] }),
  };
  return {
    ...(known.nodes && more.nodes && { nodes: join(known.nodes, more.nodes, (node) => node) }),
    ...(known.edges && more.edges && { edges: join(known.edges, more.edges, ({ node }) => node) }),
    ...(pageInfo && { pageInfo }),
    isJoined: true,
  };
}

/** Two selections of the same rows add up. Once the rows differ, an old cursor would skip some, so all that is old goes. */
function refreshed(known: Page | undefined, page: Page): Page {
  const [before, now] = [known, page].map((it) => it?.nodes ?? it?.edges?.map(({ node }) => node));
  const isOther = (old: unknown, node: unknown): boolean =>
    Boolean(old && node) && referenceOf(old) !== referenceOf(node);
  const differ = before && now && (before.length !== now.length || before.some((old, at) => isOther(old, now[at])));
  return known?.isJoined || differ ? page : deeplyMerged(known as Stored | undefined, page as Stored);
}

/** Merges the objects that have no id, such as an aggregate or an edge; a reference or a plain value is replaced. */
function deeplyMerged(known: Stored | undefined, incoming: Stored): Stored {
  const merge = (old: unknown, value: unknown, name: string): unknown => {
    if (name === 'edges' && Array.isArray(old) && Array.isArray(value) && old.length === value.length)
      return value.map((edge, index) => ({ ...old[index], ...edge }));
    return (old as Stored | null)?.__typename && (value as Stored | null)?.__typename
      ? deeplyMerged(old as Stored, value as Stored)
      : value;
  };
  const merged = Object.entries(incoming).map(([name, value]) => [name, merge(known?.[name], value, name)]);
  return { ...known, ...Object.fromEntries(merged) };
}
