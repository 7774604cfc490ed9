// Folders in a tree, whose access rules are the viewer's own claims, and what plain SQL says of any filter on them.
import { defineResolvers, expose } from 'ownside';
import { entity, p, serve, viewerFromHeader } from './app.js';

export const Folder = entity('Folder', {
  owner: p.text().default('ann'),
  size: p.integer().default(0),
  deletedAt: p.datetime().nullable(),
  parent: () => p.manyToOne(Folder).nullable().deleteRule('cascade').index(),
});
const Doc = entity('Doc', { folder: () => p.manyToOne(Folder).deleteRule('cascade').index() });

const claimed = (name) => (viewer) => viewer[name] ?? true;

const resolvers = defineResolvers((builder) =>
  builder.mutationFields((t) => ({
    raw: t.boolean({
      args: { sql: t.arg.string({ required: true }) },
      resolve: async (_root, { sql }, { em }) => Boolean(await em.execute(sql)),
    }),
    moveByOrm: t.boolean({
      args: { id: t.arg.int({ required: true }), parent: t.arg.int({ required: true }) },
      async resolve(_root, { id, parent }, { em }) {
        const folder = (await em.findOne(Folder, id)) ?? em.create(Folder, { id });
        folder.parent = em.getReference(Folder, parent);
        return true;
      },
    }),
  })),
);

export async function folders(options = {}) {
  const access = Object.fromEntries(['read', 'create', 'update', 'delete'].map((it) => [it, claimed(it)]));
  const served = await serve(
    [
      expose(Folder, { access, softDelete: 'deletedAt', relations: { parent: { inverse: 'children', tree: true } } }),
      expose(Doc, { access: { read: (viewer) => (viewer.read ? { folder: viewer.read } : true) } }),
    ],
    "select setval('folder_id_seq', 1000000)",
    { auth: viewerFromHeader, resolvers: [resolvers], ...options },
  );
  /** Replaces all rows. `rows` gives an id, a parent, an owner, a size and whether the row is deleted softly. */
  const store = (rows) =>
    served.sql(`delete from doc; delete from folder; insert into folder (id, parent_id, owner, size, deleted_at)
      select id, parent::int, owner, size, case when deleted then now() end from (${rows}) r(id, parent, owner, size, deleted)`);
  return { ...served, store, anyone: served.as({ sub: 'ann' }) };
}

export const valuesOf = (rows) =>
  `values ${rows.map(([id, parent, owner = 'ann', size = 0, isDeleted = false]) => `(${id}, ${parent}, '${owner}', ${size}, ${isDeleted})`)}`;

export const owns = { owner: { eq: 'ann' } };
export const inherits = { ancestors: { some: owns } };
export const ownsOrInherits = { or: [owns, inherits] };

/** Defines `${rows}_pairs`: each row with each of its ancestors, along paths that stay among `rows`. */
export const pairsOf = (rows) => `${rows}_paths(id, above, depth) as (
    select c.id, p.id, 1 from ${rows} c join ${rows} p on p.id = c.parent_id
    union all select u.id, p.id, depth + 1 from ${rows}_paths u join ${rows} c on c.id = u.above
      join ${rows} p on p.id = c.parent_id where depth < 15),
  ${rows}_pairs as (select id, above, min(depth) as depth from ${rows}_paths where id <> above group by 1, 2)`;

/** A WITH clause that defines `seen` and `seen_pairs` for a read rule. */
export const seenBy = (rule) => `with recursive stored as (select * from folder), ${pairsOf('stored')},
  live as (select * from stored f where deleted_at is null and not exists (
    select from stored_pairs x join stored a on a.id = x.above where x.id = f.id and a.deleted_at is not null)),
  ${pairsOf('live')}, seen as (select * from live f where ${rule ? sqlOf(rule, 'live') : true}), ${pairsOf('seen')}`;

export function sqlOf(filter, rows, f = 'f') {
  const parts = Object.entries(filter).map(([name, operand]) => {
    if (name === 'or') return operand.map((it) => sqlOf(it, rows, f)).join(' or ');
    if (name === 'not') return `not ${sqlOf(operand, rows, f)}`;
    if ('eq' in operand) return `${f}.${name} = '${operand.eq}'`;
    const o = `${f}o`;
    const join = {
      ancestors: `(${f}.id, ${o}.id) in (select id, above from ${rows}_pairs)`,
      descendants: `(${o}.id, ${f}.id) in (select id, above from ${rows}_pairs)`,
      children: `${o}.parent_id = ${f}.id`,
    }[name];
    const list = `from ${rows} ${o} where ${join}`;
    const [[quantifier, inner]] = Object.entries(operand);
    if (quantifier === 'count') return `(select count(*) ${list}) > ${inner.gt}`;
    const matches = `${quantifier === 'every' ? 'not' : ''} ${sqlOf(inner, rows, o)}`;
    return `${quantifier === 'some' ? '' : 'not'} exists (select ${list} and ${matches})`;
  });
  return `((${parts.join(') and (') || true}))`;
}

export function randomOf(seed) {
  let state = seed;
  const below = (count) => {
    state = (state * 48271) % 2147483647;
    return Math.floor(state / 7) % count;
  };
  return { below, pick: (list) => list[below(list.length)] };
}

export function randomFilter(random, depth) {
  const { below, pick } = random;
  const own = pick([owns, { size: { eq: below(3) } }]);
  if (depth === 0) return own;
  const inner = () => randomFilter(random, below(depth));
  const list = pick(['ancestors', 'ancestors', 'descendants', 'descendants', 'children']);
  return pick([
    () => ({ [list]: { some: inner() } }),
    () => ({ [list]: { some: randomFilter(random, depth - 1) } }),
    () => ({ ...own, [list]: { some: inner() } }),
    () => ({ [list]: { [pick(['none', 'every'])]: inner() } }),
    () => ({ or: [own, { [list]: { some: inner() } }] }),
    () => pick([{ not: { [list]: { some: inner() } } }, { [list]: { count: { gt: below(3) } } }]),
  ])();
}
