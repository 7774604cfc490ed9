import { lookupHop } from '../../model/entities.js';
import type { InputPath } from '../../model/errors.js';
import type { Column, Inverse, Relation } from '../../model/model.js';
import { isFixed } from '../../model/polymorphic.js';
import { remember, sameSet } from '../../util/collections.js';
import type { RowDraft } from './draft.js';
import type { Drafts } from './drafts.js';
import type { Intent } from './row-loads.js';

/** What being in a parent's list means on the owning side. */
export interface Membership {
  /** How a row must be read to be added or removed. */
  intent: Intent;
  has(row: RowDraft, path: InputPath): boolean | Promise<boolean>;
  /** The row that holds the foreign key: the member itself, or its link. */
  ownerOf(row: RowDraft, path: InputPath): Promise<RowDraft | undefined>;
  add(row: RowDraft, path: InputPath): void | Promise<void>;
  addNew(row: RowDraft, path: InputPath): void;
  remove(row: RowDraft, path: InputPath): void | Promise<void>;
  delete(row: RowDraft, path: InputPath): void | Promise<void>;
}

export function membershipOf(drafts: Drafts, parent: RowDraft, list: Inverse): Membership {
  return list.via ? byLink(drafts, parent, list.relation, list.via) : byForeignKey(drafts, parent, list.relation);
}

function byForeignKey(drafts: Drafts, parent: RowDraft, relation: Relation): Membership {
  const add = (row: RowDraft, path: InputPath): void => drafts.attach(row, relation, parent, path);
  return {
    intent: 'change',
    has: (row) => row.isUnder(relation, parent),
    ownerOf: async (row) => row,
    add,
    addNew: add,
    remove(row, path) {
      row.detached.set(relation, path);
    },
    delete(row, path) {
      Object.assign(row, { isDeleted: true, path });
    },
  };
}

/** The link between two drafts, whichever side asks for it. */
interface Link {
  draft?: RowDraft;
}

type Links = Map<RowDraft, Map<RowDraft, Promise<Link>>>;

const linksByField = new WeakMap<Drafts, Map<Relation, Links>>();

function byLink(drafts: Drafts, parent: RowDraft, relation: Relation, via: Relation): Membership {
  const { owner } = relation;
  const isFirst = relation.name < via.name;
  const [first, second] = isFirst ? [relation, via] : [via, relation];
  const columns = drafts.unit.reader.memo(first.near, () => new Map<Relation, Column[]>());
  const fixed = [first, second].flatMap(({ when = [] }) => when.filter(isFixed));
  const pair = remember(columns, second, () => [...first.near, ...second.near, ...fixed.map(({ column }) => column)]);
  // A lock needs the right to update. A link that is its own key, and has no position, cannot move, and so needs none.
  const intent = sameSet(owner.key, pair) && !relation.position && !via.position ? 'read' : 'change';
  const byRelation = remember(linksByField, drafts, () => new Map<Relation, Links>());
  const links = remember(byRelation, first, (): Links => new Map());

  const linkTo = (row: RowDraft, path: InputPath): Promise<Link> => {
    const [a, b] = isFirst ? [parent, row] : [row, parent];
    const linksOfA = remember(links, a, () => new Map<RowDraft, Promise<Link>>());
    return remember(linksOfA, b, async () => {
      const tuple = [...a.storedTuple(first.far), ...b.storedTuple(second.far), ...fixed.flatMap(({ cells }) => cells)];
      const draft = await drafts.load(lookupHop(owner, pair), tuple, intent, path);
      return draft?.concealed?.some((it) => it === relation || it === via) ? {} : { draft };
    });
  };
  const create = (row: RowDraft, path: InputPath): RowDraft => {
    const draft = drafts.create(owner, path);
    draft.wasAbsent = true;
    draft.linkColumns = pair;
    drafts.attach(draft, relation, parent, path);
    drafts.attach(draft, via, row, path);
    return draft;
  };
  const remove = async (row: RowDraft, path: InputPath): Promise<void> => {
    const link = await linkTo(row, path);
    if (link.draft) Object.assign(link.draft, { isDeleted: true, path });
  };
  return {
    intent: 'refer',
    async has(row, path) {
      const link = await linkTo(row, path);
      return link.draft !== undefined && !link.draft.isDeleted;
    },
    ownerOf: async (row, path) => (await linkTo(row, path)).draft,
    async add(row, path) {
      const link = await linkTo(row, path);
      link.draft ??= create(row, path);
      link.draft.isDeleted = false;
    },
    addNew: create,
    remove,
    async delete(row, path) {
      Object.assign(row, { isDeleted: true, path });
      // A row that is restored has its links again.
      if (row.isRemoved) await remove(row, path);
    },
  };
}
