// Random sequences of the changes that people make, against a plain model of the rows that should come of them.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { defineEntity } from '@mikro-orm/core';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { p, range } from '../support/app.js';
import { migrating } from '../support/migrating.js';
import { SEED } from '../support/seed.js';

const SEEDS = Number(process.env.MIGRATION_SEEDS ?? 6);
const MIGRATIONS = 5;
const RULES = ['cascade', 'restrict', 'no action'];

/** Beside the time zone and the date style of every test database. */
const SWEDISH = "template template0 locale_provider icu icu_locale 'sv'";

const printed = (time) => time.replace('T', ' ').replace('+00:00', '+00');
const same = (value) => value;

/** For each type, those that it can become, each with what happens to a value's JSON, and perhaps a `--using`. */
const CONVERSIONS = {
  date: { timestamptz: [(day) => `${day}T00:00:00+00:00`], timestamp: [(day) => `${day}T00:00:00`], text: [same] },
  timestamp: { timestamptz: [(time) => `${time}+00:00`], date: [(time) => time.slice(0, 10)], text: [printed] },
  timestamptz: { timestamp: [(time) => time.slice(0, 19)], date: [(time) => time.slice(0, 10)], text: [printed] },
  text: { 'text[]': [(text) => [text]], jsonb: [same, (column) => `to_jsonb(${column})`] },
  'text[]': { jsonb: [same] },
};

const snake = (name) => name.replace(/([a-z\d])([A-Z])/g, '$1_$2').toLowerCase();
const columnOf = (prop) => snake(prop.name) + (prop.target ? '_id' : '');
const quoted = (value) => (typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value));

/** Each property holds its column's three values. Hand-made objects name `code`, the key, and the first label. */
function startingModel() {
  const props = (type) => [
    { name: 'code', kind: 'string', values: ['a', 'B', 'c'] },
    { name: 'points', kind: 'integer', nullable: true, values: [1, null, 3] },
    { name: 'state', kind: 'enum', type, labels: ['open', 'held', 'done'], values: ['open', 'held', 'done'] },
    { name: 'size', kind: 'enum', labels: ['s', 'm', 'l'], nullable: true, default: 'm', values: ['s', null, 'l'] },
    { name: 'due', columnType: 'date', nullable: true, values: ['2024-02-03', null, '2024-12-01'] },
    {
      name: 'seen',
      columnType: 'timestamp',
      nullable: true,
      values: ['2024-02-03T10:00:00', '2024-09-29T02:50:00', null],
    },
    { name: 'note', columnType: 'text', nullable: true, values: ['Åsa', null, 'a,"z"'] },
  ];
  const team = { name: 'Team', key: 'integer', props: props('team_state') };
  const relation = (name, target, values) => ({ name, target, deleteRule: 'cascade', nullable: true, values });
  const task = { name: 'Task', key: 'integer', props: [...props('task_state'), relation('team', team, [1, 1, 2])] };
  task.props.push(relation('parent', task, [null, 1, 1]));
  return [team, task];
}

function entitiesOf(model) {
  const entities = new Map();
  const build = (prop) => {
    let it = prop.target
      ? p.manyToOne(entities.get(prop.target)).deleteRule(prop.deleteRule)
      : p[prop.kind ?? 'string'](prop.labels && [...prop.labels]);
    if (prop.columnType) it = it.columnType(prop.columnType);
    if (prop.type) it = it.nativeEnumName(prop.type);
    if (prop.nullable) it = it.nullable();
    return prop.default === undefined ? it : it.default(prop.default);
  };
  for (const entity of model) {
    const properties = entity.props.map((prop) => [prop.name, prop.target ? () => build(prop) : build(prop)]);
    entities.set(
      entity,
      defineEntity({
        name: entity.name,
        properties: { id: p[entity.key]().primary(), ...Object.fromEntries(properties) },
      }),
    );
  }
  return [...entities.values()];
}

const rowsOf = ({ props }) => range(3).map((id) => [id, ...props.map(({ values }) => values[id - 1])]);

const insertsOf = (entity) =>
  `insert into ${snake(entity.name)} (${entity.props.map(columnOf)}) values ${rowsOf(entity).map((row) => `(${row.slice(1).map(quoted)})`)};`;

const byHand = (table) => [
  `alter table ${table} alter code type varchar(255) collate "C";`,
  `create unique index hand_${table}_lower on ${table} (lower(code));`,
  `create index hand_${table}_open on ${table} (id) where state = 'open';`,
  `alter table ${table} add constraint hand_${table}_check check (code <> '' and id > 0);`,
  `create function hand_${table}() returns trigger language plpgsql as 'begin return new; end';`,
  `create trigger hand_${table}_trigger before update on ${table} for each row when (new.id > 0) execute function hand_${table}();`,
  `create view hand_${table}_view with (security_barrier) as select id, code, state from ${table};`,
  `create view hand_${table}_ids as select id from hand_${table}_view;`,
  `grant select on hand_${table}_view to public; comment on view hand_${table}_view is 'Mine.';`,
  `create table hand_${table}_notes (id int references ${table}, note text); insert into hand_${table}_notes values (1, 'kept');`,
];

/** Without the names of columns and tables, which renames change. */
const HAND_MADE = `
  select relname::text, concat_ws(' ', relkind, relacl, reloptions, obj_description(c.oid), indisunique, indpred is null, indexprs is null)
    from pg_class c left join pg_index on indexrelid = c.oid where relname like 'hand%'
  union all select conname, concat(contype, convalidated) from pg_constraint where conname like 'hand%'
  union all select tgname, concat(tgenabled, tgqual is null) from pg_trigger where tgname like 'hand%'
  union all select 'collation', attcollation::regcollation::text from pg_attribute join pg_class c on c.oid = attrelid
    where relkind = 'r' and relnamespace = 'public'::regnamespace and attcollation = '"C"'::regcollation
  union all select 'rows', concat((select count(*) from hand_team_ids), (select count(*) from hand_task_ids), (select note from hand_task_notes))
  order by 1, 2`;

/** Each changes the model, and gives the flags that say what it meant. It gives nothing where it does not apply. */
const CHANGES = {
  'rename an entity'({ entity, fresh }) {
    const old = entity.name;
    entity.name = `Thing${fresh}`;
    return { rename: [`${old}=${entity.name}`] };
  },
  'widen a key'({ entity }) {
    if (entity.key === 'bigint') return;
    entity.key = 'bigint';
    return {};
  },
  'rename a property'({ entity, prop, fresh }) {
    const old = prop.name;
    prop.name = `fieldNumber${fresh}`;
    return { rename: [`${entity.name}.${old}=${prop.name}`] };
  },
  'rename a label'({ entity, prop, fresh, pick }) {
    if (!prop.labels) return;
    const [from, to] = [pick(prop.labels), `it's ${fresh}`];
    prop.labels[prop.labels.indexOf(from)] = to;
    relabel(prop, from, to);
    return { rename: [`${entity.name}.${prop.name}.${from}=${to}`] };
  },
  'add a label'({ prop, fresh, pick }) {
    if (!prop.labels) return;
    prop.labels.splice(pick(range(prop.labels.length)), 0, `new${fresh}`);
    if (pick([true, false])) prop.default = `new${fresh}`;
    return {};
  },
  'remove a label'({ entity, prop, pick }) {
    if (!(prop.labels?.length > 2)) return;
    const from = pick(prop.labels.slice(1));
    prop.labels = prop.labels.filter((it) => it !== from);
    const [to, isUsed] = [pick(prop.labels), prop.values.includes(from)];
    relabel(prop, from, to);
    return { rename: isUsed ? [`${entity.name}.${prop.name}.${from}=${to}`] : [], isLossy: isUsed };
  },
  'add a required column'({ entity, fresh, pick }) {
    const hasDefault = pick([true, false]);
    entity.props.push({
      name: `added${fresh}`,
      kind: 'integer',
      default: hasDefault ? 7 : undefined,
      values: hasDefault ? [7, 7, 7] : [2, 4, 6],
    });
    return { fill: hasDefault ? [] : [`${entity.name}.added${fresh}=id * 2`] };
  },
  'change nullability'({ entity, prop }) {
    if (prop.columnType) return;
    prop.nullable = !prop.nullable;
    if (prop.nullable || !prop.values.includes(null)) return {};
    const value = prop.default ?? prop.labels?.[0] ?? 1;
    prop.values = prop.values.map((it) => it ?? value);
    return { fill: prop.default === undefined ? [`${entity.name}.${prop.name}=${quoted(value)}`] : [] };
  },
  'change a default'({ prop, fresh, pick }) {
    if (prop.target || prop.columnType) return;
    const values = prop.labels ?? [prop.kind === 'string' ? `text ${fresh}` : -fresh];
    prop.default = pick([undefined, ...values].filter((it) => it !== prop.default));
    return {};
  },
  'change a delete rule'({ prop, pick }) {
    if (!prop.target) return;
    prop.deleteRule = pick(RULES.filter((it) => it !== prop.deleteRule));
    return {};
  },
};

function relabel(prop, from, to) {
  prop.values = prop.values.map((it) => (it === from ? to : it));
  if (prop.default === from) prop.default = to;
}

function changeType(entity, pick, flags) {
  const prop = pick(entity.props.filter(({ columnType }) => CONVERSIONS[columnType]));
  if (!prop) return;
  const [type, [convert, using]] = pick(Object.entries(CONVERSIONS[prop.columnType]));
  flags.names.push(`${prop.name} from ${prop.columnType} to ${type}`);
  Object.assign(prop, { columnType: type, values: prop.values.map((it) => it && convert(it)) });
  if (using) flags.using.push(`${entity.name}.${prop.name}=${using(columnOf(prop))}`);
}

/** One to three changes, no two of them to one property, and then a change of type in each table. */
function changeRandomly(model, pick, counter) {
  const flags = { rename: [], fill: [], using: [], names: [] };
  const touched = new Set();
  const fresh = new Set(model.flatMap(({ props }) => props));
  for (let left = pick([1, 2, 3]); left > 0; ) {
    const [name, entity] = [pick(Object.keys(CHANGES)), pick(model)];
    const prop = pick(entity.props);
    const subject = /entity|key/.test(name) ? `${name}${model.indexOf(entity)}` : prop;
    const made =
      !touched.has(subject) && fresh.has(prop) && CHANGES[name]({ entity, prop, pick, fresh: counter.next++ });
    if (!made) continue;
    touched.add(subject);
    for (const key of ['rename', 'fill']) flags[key].push(...(made[key] ?? []));
    flags.names.push(name);
    left--;
  }
  for (const entity of model) changeType(entity, pick, flags);
  return flags;
}

/** The model's own account of each column, from the catalogue and with no help from ownside. */
async function expectAsModelled(db, model, context) {
  for (const entity of model) {
    const table = snake(entity.name);
    const columns = await db.sql(
      `select column_name, is_nullable = 'YES', column_default is not null from information_schema.columns
      where table_name = $1 and column_name <> 'id' order by column_name collate "C"`,
      [table],
    );
    const expected = entity.props.map((prop) => [columnOf(prop), Boolean(prop.nullable), prop.default !== undefined]);
    expect(columns, context).toEqual(expected.sort(([a], [b]) => (a < b ? -1 : 1)));
    const sequence = `select seqtypid::regtype::text from pg_sequence where seqrelid = pg_get_serial_sequence($1, 'id')::regclass`;
    expect(await db.value(sequence, [table]), context).toBe(entity.key);
    for (const prop of entity.props.filter(({ type }) => type))
      expect(await db.value(`select enum_range(null::${prop.type})::text[]`), context).toEqual(prop.labels);
    for (const prop of entity.props.filter(({ target }) => target)) {
      const link = await db.sql(
        `select atttypid::regtype::text, confrelid::regclass::text, confdeltype from pg_constraint
        join pg_attribute on attrelid = conrelid and attnum = conkey[1] where contype = 'f' and conrelid = $1::regclass and attname = $2`,
        [table, columnOf(prop)],
      );
      expect(link, context).toEqual([
        [prop.target.key, snake(prop.target.name), 'cra'[RULES.indexOf(prop.deleteRule)]],
      ]);
    }
  }
}

/** How the project began, and where its hand-made objects are. */
const ORIGINS = {
  async 'objects made in a migration'(project, sql) {
    await project.blank(...sql);
    await project.up();
  },
  async 'objects made in psql, and no snapshot'(project, sql) {
    await project.sql(sql.join(''));
    rmSync(join(project.app.path, 'migrations/snapshots'), { recursive: true });
  },
  async 'a pulled database'(project, sql) {
    await project.sql(`${sql.join('')} drop table mikro_orm_migrations`);
    rmSync(join(project.app.path, 'migrations'), { recursive: true });
    await project.pull();
  },
};

test.each(range(SEEDS, SEED).map((seed) => [seed, Object.keys(ORIGINS)[seed % 3]]))(
  'random changes keep rows and hand-made objects, leave no drift, and replay (seed %i, %s)',
  async (seed, origin) => {
    const numbers = fc.sample(fc.noBias(fc.nat(1e6)), { seed, numRuns: 5000 });
    const pick = (items) => items[numbers.pop() % items.length];
    const [model, project, counter] = [startingModel(), await migrating('', {}, SWEDISH), { next: 1 }];
    await project.change(() => entitiesOf(model));
    await ORIGINS[origin](project, [...model.map(insertsOf), ...byHand('team'), ...byHand('task')]);
    const handMade = await project.sql(HAND_MADE);

    for (const _ of range(MIGRATIONS)) {
      const { names, ...flags } = changeRandomly(model, pick, counter);
      const context = JSON.stringify({ names, ...flags });
      const { isRehearsed, isObstructed, sql } = await project
        .create(flags)
        .catch((error) => expect.fail(`${context}\n${error.stack}`));
      expect([isRehearsed, isObstructed], context + sql.join('\n')).toEqual([true, false]);
      await project.up();
      // Undone and applied again, it ends in the same place. Only the user can undo a --using.
      if (pick([true, false]) && flags.using.length === 0) await project.down().then(() => project.up());

      for (const entity of model) {
        const columns = entity.props.map((prop) => `to_json(${columnOf(prop)})`);
        expect(await project.sql(`select id::int, ${columns} from ${snake(entity.name)} order by 1`), context).toEqual(
          rowsOf(entity),
        );
      }
      expect(await project.sql(HAND_MADE), context).toEqual(handMade);
      await expectAsModelled(project, model, context);
      expect(await project.drift(), context).toEqual([]);
      expect(await project.create(), context).toMatchObject({ sql: [], baselines: [] });
      const rebuilt = await project.rebuilt();
      await expectAsModelled(rebuilt, model, context);
      expect(await rebuilt.drift(), context).toEqual([]);
    }
  },
  300_000,
);
