// What an edit costs: `ownside dev` against a cold `serve`, and tsc with ownside.d.ts against tsc without it.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { here, median, printTable, range, spread, timed } from './support.js';

const ROUNDS = 3;
const BIN = here('../bin/ownside.js');
const folder = mkdtempSync(join(tmpdir(), 'ownside-bench-'));
const at = (name) => join(folder, name);
const options = { cwd: folder, env: { ...process.env, DATABASE_URL: '', LOG_LEVEL: 'warn' } };
const node = (...args) => execFileSync(process.execPath, args, options);

async function start(command) {
  const child = spawn(process.execPath, [BIN, command, '--port', '0'], {
    ...options,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const [url] = /http:\S+/.exec(await once(child.stdout, 'data'));
  const answers = async (query) => !(await (await fetch(`${url}?query=${encodeURIComponent(query)}`)).json()).errors;
  return { answers, stop: () => child.kill() && once(child, 'exit') };
}

async function reloading() {
  await (await start('serve')).stop();
  const pairs = [];
  for (const round of range(ROUNDS)) {
    let server;
    const cold = await timed(async () => {
      server = await start('serve');
      await server.answers('{ authors { totalCount } }');
    });
    await server.stop();
    server = await start('dev');
    const file = at('resolvers/computed-fields.ts');
    const edit = await timed(async () => {
      writeFileSync(file, readFileSync(file, 'utf8').replace(/'citation\d*'/, `'citation${round}'`));
      while (!(await server.answers(`{ book(id: 1) { citation${round} } }`))) await sleep(10);
    });
    await server.stop();
    pairs.push([cold, edit]);
  }
  return pairs;
}

const rules = (n) => `expose(E${n}, { access: {
  read: [{ isOpen: { eq: true } }, (viewer) => ({ parent: { name: { eq: viewer.sub }, children${n}: { some: { count: { gt: 1 } } } } })],
  update: (viewer) => viewer.role === 'staff' || { name: { eq: viewer.sub } } },
  relations: { parent: { inverse: 'children${n}' } } })`;

const DECLARATIONS = {
  defineEntity: (n, parent) => `export const E${n} = defineEntity({ name: 'E${n}', properties: {
    id: p.integer().primary(), name: p.string(), count: p.integer(), isOpen: p.boolean(), madeAt: p.datetime(),
    parent: () => p.manyToOne(E${parent}).nullable() } });`,
  'decorated classes': (n, parent) => `@Entity() export class E${n} {
    @PrimaryKey({ type: 'integer' }) id!: number; @Property({ type: 'text' }) name!: string;
    @Property({ type: 'integer' }) count!: number; @Property({ type: 'boolean' }) isOpen!: boolean;
    @Property({ type: 'datetime' }) madeAt${n}!: Date; @ManyToOne(() => E${parent}, { nullable: true }) parent?: E${parent} }`,
};

async function checking(declare) {
  for (const name of ['schema', 'resolvers', 'test']) rmSync(at(name), { recursive: true, force: true });
  mkdirSync(at('schema'));
  const entities = range(200).map(
    (n) => `${declare(n, Math.ceil(n / 2))}\nexport const exposed${n} = ${rules(n)};
    export const find${n} = (ctx: Context) => ctx.find(E${n}, { where: { name: { eq: 'a' } }, orderBy: { count: 'ASC' } });`,
  );
  const imports = `import { defineEntity, Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/core';
    import { type Context, expose } from 'ownside';\nconst p = defineEntity.properties;`;
  writeFileSync(at('schema/all.ts'), [imports, ...entities].join('\n'));
  node(BIN, 'types');
  const check = () =>
    timed(() =>
      execFileSync(here('../node_modules/.bin/tsc'), ['--experimentalDecorators'], { ...options, stdio: 'inherit' }),
    );
  const pairs = [];
  for (const _round of range(ROUNDS)) {
    renameSync(at('ownside.d.ts'), at('aside'));
    const without = await check();
    renameSync(at('aside'), at('ownside.d.ts'));
    pairs.push([without, await check()]);
  }
  return pairs;
}

const row = (name, pairs) => [
  name,
  ...[0, 1].map((side) => (median(pairs.map((pair) => pair[side])) / 1000).toFixed(2)),
  spread(pairs.map(([base, other]) => other / base)),
];

try {
  node(BIN, 'init');
  mkdirSync(at('node_modules'));
  symlinkSync(here('..'), at('node_modules/ownside'));
  for (const name of ['@mikro-orm', '@types']) symlinkSync(here(`../node_modules/${name}`), at(`node_modules/${name}`));
  printTable([['Application', 'Cold serve, s', 'Edit under dev, s', 'Ratio'], row("init's", await reloading())]);
  const rows = [['200 entities as', 'tsc without, s', 'tsc with, s', 'Ratio']];
  for (const [name, declare] of Object.entries(DECLARATIONS)) rows.push(row(name, await checking(declare)));
  printTable(rows);
} finally {
  rmSync(folder, { recursive: true });
}
