// An independent model of who may write what. To cover a new feature, add to TABLES, to `holds` and to VERBS.
// A world maps each row's identity to its values. A relation holds the target's identity, whatever its key is.

export const TABLES = {
  team: { fields: ['level'], toOne: { lead: 'member' }, lists: { members: ['member', 'team'] } },
  member: { fields: ['level', 'flag'], toOne: { team: 'team' }, lists: {} },
};

export function randomFilter(random, table, depth) {
  const { chance, pick, below } = random;
  const { fields, toOne, lists } = TABLES[table];
  const own = { [pick(fields)]: { eq: below(2) } };
  if (depth === 0 || chance(0.15)) return own;
  const name = pick([...Object.keys(toOne), ...Object.keys(lists), ...Object.keys(lists)]);
  const inner = randomFilter(random, toOne[name] ?? lists[name][0], depth - 1);
  if (lists[name] && chance(0.25)) return { [name]: { where: inner, sum: { level: { gt: 0 } } } };
  return { ...(chance(0.2) && own), [name]: toOne[name] ? inner : { [chance(0.85) ? 'some' : 'none']: inner } };
}

export function randomRules(random) {
  const { chance, below } = random;
  const rule = (table, open) =>
    chance(open) || Array.from({ length: 1 + below(2) }, () => randomFilter(random, table, below(4)));
  const ofTable = (table) => ({
    create: rule(table, 0.3),
    update: rule(table, 0.25),
    delete: rule(table, 0.6),
    level: rule(table, 0.8),
    ...(chance(0.2) ? { from: rule(table, 0.3), to: rule(table, 0.1) } : { from: false, to: false }),
  });
  return { team: ofTable('team'), member: ofTable('member') };
}

/**
 * `view.world` has the rows as they count. `view.waiting` are the writes that are not justified yet, of which a path of
 * new rows sees the new rows and the moves. `isNewPath`: the way here is such a path.
 */
function holds(filter, row, view, isNewPath, isRoot = false) {
  const { toOne, lists } = TABLES[row.table];
  const waiting = isNewPath ? view.waiting : [];
  const unborn = waiting.filter(({ before }) => !before).map(({ after }) => after);
  return Object.entries(filter).every(([name, operand]) => {
    if (toOne[name]) {
      const target = view.world.get(row[name]) ?? unborn.find(({ id }) => id === row[name]);
      if (target) return holds(operand, target, view, target.isNew && (isNewPath || isRoot));
      return holds(operand, { table: toOne[name] }, view, false);
    }
    if (!lists[name]) return row[name] === operand.eq;
    const [table, back] = lists[name];
    const moved = waiting
      .filter(({ before, after }) => before && after && view.world.has(after.id))
      .map(({ after }) => ({ ...view.world.get(after.id), [back]: after[back] }));
    const found = [...view.world.values(), ...unborn, ...moved]
      .filter((child) => child.table === table && row.id && child[back] === row.id)
      // A level is 0 or 1, so a sum is positive if any of its terms is.
      .filter((child) => !operand.sum || child.level > 0)
      .some((child) => holds(operand.some ?? operand.none ?? operand.where, child, view, isNewPath && child.isNew));
    return found !== 'none' in operand;
  });
}

const passes = (rule, row, views) =>
  rule === true || views.some((view) => (rule || []).some((filter) => holds(filter, row, view, row.isNew, true)));

/** The row as it was must pass in one of `earlier`, and its new values in one of `later`. */
function isAllowed(rules, { before, after }, earlier, later) {
  const own = rules[(before ?? after).table];
  const both = (from, to) => (!before || passes(from, before, earlier)) && passes(to, after, later);
  if (!after) return passes(own.delete, before, earlier);
  const mayWriteLevel = after.level === before?.level || both(own.level, own.level);
  return mayWriteLevel && (before ? both(own.update, own.update) || both(own.from, own.to) : both(false, own.create));
}

export function applied(world, writes) {
  const next = new Map(world);
  for (const { before, after } of writes) after ? next.set(after.id, after) : next.delete(before.id);
  return next;
}

/** Whether the writes can be justified one after another, each by a world that holds only justified writes. */
export function isJustified(rules, world, waiting, earlier = []) {
  const views = [...earlier, { world, waiting }];
  const idOf = ({ before, after }) => (before ?? after).id;
  const canBeNext = (write) =>
    waiting.find((other) => idOf(other) === idOf(write)) === write &&
    isAllowed(rules, write, views, views) &&
    isJustified(
      rules,
      applied(world, [write]),
      waiting.filter((other) => other !== write),
      views,
    );
  return waiting.length === 0 || waiting.some(canBeNext);
}

/** Whether a server that let writes vouch for themselves would commit. */
export function looksAllowed(rules, fields, last) {
  const view = (world) => [{ world, waiting: [] }];
  return fields.every(({ world, writes }) => writes.every((it) => isAllowed(rules, it, view(world), view(last))));
}

export function randomWorld({ below, chance }) {
  const teams = [1, 2].map((n) => ({ table: 'team', id: `t${n}`, slug: `t${n}`, level: below(2) }));
  const members = [1, 2, 3].map((id) => ({
    table: 'member',
    id,
    team: `t${1 + below(2)}`,
    level: below(2),
    flag: below(2),
  }));
  for (const team of teams) team.lead = chance(0.5) ? 1 + below(3) : null;
  return new Map([...teams, ...members].map((row) => [row.id, row]));
}

/** Each gives a mutation field's text and its writes. */
const VERBS = [
  (d) => d.field('createTeam(input: ', d.newTeam()),
  (d) =>
    d.field(
      'createTeam(input: ',
      d.newTeam((team) => d.children(team)),
    ),
  (d) => d.field('createMember(input: ', d.newMember(d.some('team'))),
  (d) => d.update('Member', 'member'),
  (d) => d.update('Member', 'member'),
  (d) => d.update('Team', 'team'),
  (d) => d.update('Team', 'team', (team) => d.children(team)),
  (d) => d.updateAll(),
  (d) => d.rename(d.some('team'), `r${d.next()}`),
  (d) => d.remove(d.some('member')),
];

/** A new team gives up its name, and an old one takes it. */
const TAKEOVER = [
  (d) => d.field('createTeam(input: ', d.newTeam()),
  (d) => (d.random.chance(0.5) ? d.remove(d.newest()) : d.rename(d.newest(), `r${d.next()}`)),
  (d) => d.rename(d.world.get('t1'), 't10'),
  (d) => d.field('createMember(input: ', d.newMember(d.world.get('t1'))),
];

/** A second write to a row must not make its first one count. */
const rewrite = (d) => `updateMember(id: 1, input: { ${d.change([d.world.get(1)])} })`;
const TWICE = [rewrite, rewrite];

export function randomFields(random, start) {
  const draw = new Draw(random, start);
  const any = Array.from({ length: 1 + random.below(3) }, () => random.pick(VERBS));
  const verbs = random.chance(0.04) ? TAKEOVER : random.chance(0.15) ? TWICE : any;
  const fields = verbs.map((verb) => {
    const { world } = draw;
    draw.writes = [];
    const text = verb(draw);
    draw.world = applied(world, draw.writes);
    return { text, world, writes: draw.writes };
  });
  return { fields, last: draw.world };
}

class Draw {
  count = 10;
  writes = [];

  constructor(
    public random,
    public world,
  ) {}

  next = () => this.count++;
  rows = (table) => [...this.world.values()].filter((row) => row.table === table);
  some = (table) => this.random.pick(this.rows(table));
  newest = () => this.rows('team').at(-1);
  key = (row) => JSON.stringify(row.slug ?? row.id);
  field = (start, input) => `${start}${input})`;

  write(before, after) {
    if (JSON.stringify(before) !== JSON.stringify(after)) this.writes.push({ before, after });
  }

  newTeam(more = () => '') {
    const id = `t${this.next()}`;
    const team = { table: 'team', id, slug: id, level: this.random.below(2), lead: null, isNew: true };
    this.write(undefined, team);
    return `{ slug: "${id}", level: ${team.level} ${more(team)} }`;
  }

  newMember(team, isNested = false) {
    const [level, flag] = [this.random.below(2), this.random.below(2)];
    const member = { table: 'member', id: this.next(), team: team.id, level, flag, isNew: true };
    this.write(undefined, member);
    return `{ id: ${member.id}, level: ${level}, flag: ${flag} ${isNested ? '' : `team: { connect: { id: ${this.key(team)} } }`} }`;
  }

  children(team) {
    const member = this.some('member');
    if (!member || this.random.chance(0.5)) return `members: { create: [${this.newMember(team, true)}] }`;
    if (member.team === team.id)
      return `members: { update: [{ id: ${member.id}, input: { ${this.change([member], false)} } }] }`;
    this.write(member, { ...member, team: team.id });
    return `members: { connect: [{ id: ${member.id} }] }`;
  }

  /** The same change for each of the rows. */
  change(rows, mayMove = true) {
    const { chance, pick } = this.random;
    const { fields, toOne } = TABLES[rows[0].table];
    const [name, [relation, table]] = [pick(fields), pick(Object.entries(toOne))];
    const target = mayMove && chance(0.4) && this.some(table);
    const values = {
      ...((!target || chance(0.5)) && { [name]: 1 - rows[0][name] }),
      ...(target && { [relation]: target.id }),
    };
    for (const row of rows) this.write(row, { ...row, ...values });
    return Object.entries(values)
      .map(([it, value]) => `${it}: ${it === relation ? `{ connect: { id: ${this.key(target)} } }` : value}`)
      .join(', ');
  }

  update(type, table, more = () => '') {
    const row = this.some(table);
    const start = this.random.chance(0.8)
      ? `update${type}(id: ${this.key(row)}`
      : `upsert${type}(key: { id: ${this.key(row)} }`;
    return `${start}, input: { ${this.change([row])} ${more(row)} })`;
  }

  updateAll() {
    const rows = this.rows('member').filter((_, index) => index === 0 || this.random.chance(0.5));
    return `updateMembers(where: { id: { in: [${rows.map(({ id }) => id)}] } }, input: { ${this.change(rows)} })`;
  }

  rename(team, slug) {
    this.write(team, { ...team, slug });
    return `updateTeam(id: ${this.key(team)}, input: { slug: "${slug}" })`;
  }

  /** A member who leads a team stays, since the foreign key would refuse the delete. */
  remove(row) {
    if (this.rows('team').some(({ lead }) => lead === row.id) || this.rows('member').length === 1)
      return this.updateAll();
    this.write(row, undefined);
    return `delete${row.slug ? 'Team' : 'Member'}(id: ${this.key(row)})`;
  }
}
