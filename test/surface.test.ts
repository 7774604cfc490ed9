// What users' programs and stored data rely on. A snapshot may gain lines; one that changes or goes is a break.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { defineEntity } from '@mikro-orm/core';
import { parse, print, printSchema, visit } from 'graphql';
import { expect, test } from 'vitest';
import { entity, p, serve } from './support/app.js';
import { ROOT, scratch } from './support/command.js';

/** The declarations that some names of a .d.ts file lead to, without their comments. */
function declarationsOf(file, names, found = new Set()) {
  const text = readFileSync(file, 'utf8').replace(/^\s*\/\*\*.*?\*\/\n/gms, '');
  for (const statement of text.trim().split(/\n(?=[a-z])/)) {
    const [, list, from] = /^(?:import|export) (?:type )?\{(.*)\} from '(\..*)\.js'/.exec(statement) ?? [];
    const wanted = list?.match(/\w+/g).filter((name) => names.includes(name));
    if (wanted?.length) declarationsOf(join(dirname(file), `${from}.d.ts`), wanted, found);
    const name = /^(?:export )?(?:declare )?(?:type|interface|class|function|const) (\w+)/.exec(statement)?.[1];
    if (names.includes(name) && !found.has(statement))
      declarationsOf(file, statement.match(/\w+/g), found.add(statement));
  }
  return found;
}

function surfaceOf(entry) {
  const file = join(ROOT, `dist/${entry}.d.ts`);
  const names = [
    ...readFileSync(file, 'utf8').matchAll(/^export (?:type )?\{([^}]*)\}|^export (?:declare )?\w+ (\w+)/gm),
  ]
    .flatMap(([, list, name]) => (list ?? name).match(/\w+/g) ?? [])
    .filter((name) => name !== 'type');
  const declarations = [...declarationsOf(file, names)].map((it) => it.replace(/^(export )?(declare )?/, '')).sort();
  return [...names.sort().map((name) => `export ${name}`), ...declarations];
}

test('the types that the package exports', async () => {
  await expect(`${surfaceOf('index').join('\n')}\n`).toMatchFileSnapshot('surface/types.txt');
});

test('the types that its other entry points add', async () => {
  const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const main = surfaceOf('index');
  const lines = Object.entries(exports).flatMap(([path, { types }]) => {
    if (path === '.' || !types) return [];
    return [
      `// ownside${path.slice(1)}`,
      ...surfaceOf(types.slice('./dist/'.length, -'.d.ts'.length)).filter((it) => !main.includes(it)),
    ];
  });
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot('surface/other-entries.txt');
});

test('the commands and their flags', async () => {
  const app = scratch();
  const commands = [
    'init',
    'serve',
    'schema',
    'pull',
    'run',
    'check',
    'dev',
    'types',
    'test',
    ...['create', 'up', 'down', 'status'].map((it) => `migrate ${it}`),
  ];
  const lines = [];
  for (const command of commands) {
    const flags = (await app.ownside(`${command} --help`)).match(/(?<=^ {2})--\S+( <\w+>)?/gm) ?? [];
    lines.push(command, ...flags.map((flag) => `${command} ${flag}`));
  }
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot('surface/commands.txt');
});

const Place = defineEntity({ name: 'Place', embeddable: true, properties: { city: p.string() } });
const Owner = entity('Owner', {
  code: p.string().unique(),
  version: p.integer().version(),
  home: () => p.embedded(Place),
});
const Pet = entity(
  'Pet',
  { keeper: () => p.manyToOne(Owner).nullable() },
  { abstract: true, discriminatorColumn: 'kind' },
);
const Cat = defineEntity({ name: 'Cat', extends: Pet, properties: { lives: p.integer() } });
const Visit = defineEntity({
  name: 'Visit',
  properties: { owner: () => p.manyToOne(Owner).primary(), pet: () => p.manyToOne(Pet).primary() },
});
const Profile = defineEntity({
  name: 'Profile',
  properties: {
    owner: () => p.oneToOne(Owner).owner().primary(),
    big: p.bigint(),
    exact: p.decimal(),
    ratio: p.double(),
    flag: p.boolean(),
    at: p.datetime(),
    local: p.datetime().columnType('timestamp'),
    day: p.date(),
    token: p.uuid(),
    data: p.json(),
    bytes: p.blob(),
    tags: p.array(),
    mood: p.enum(['calm', 'very cross']),
  },
});
const rows = `insert into owner (code, home_city) values ('a', ''), ('b', '');
  insert into pet (kind, lives) values ('cat', 9); insert into visit (owner_id, pet_id) values (2, 1)`;
const { app, data } = await serve([Place, Owner, Pet, Cat, Visit, Profile], rows, { live: true });

test('the SDL of a fixed model', async () => {
  const names = visit(parse(printSchema(app.schema)), {
    StringValue: (_node, key) => (key === 'description' ? null : undefined),
  });
  await expect(`${print(names)}\n`).toMatchFileSnapshot('surface/schema.graphql');
});

test('ids and cursors of format 1 are written, and read', async () => {
  const [id, cursor] = ['WzEsIjIiLCIxIl0', 'WzEsIjViMTc5YiIsImEiLCIxIl0'];
  expect(
    await data('{ visits { nodes { id } } owners(first: 1, orderBy: { code: ASC }) { pageInfo { endCursor } } }'),
  ).toEqual({
    visits: { nodes: [{ id }] },
    owners: { pageInfo: { endCursor: cursor } },
  });
  expect(
    await data(
      `{ visit(id: "${id}") { owner { code } } owners(after: "${cursor}", orderBy: { code: ASC }) { nodes { code } } }`,
    ),
  ).toEqual({
    visit: { owner: { code: 'b' } },
    owners: { nodes: [{ code: 'b' }] },
  });
});
