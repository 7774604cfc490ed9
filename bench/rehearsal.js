// What its rehearsal adds to `migrate create`, with 50 tables and 50 migrations.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startThrowaway } from '../dist/database/embedded/throwaway.js';
import { here, median, printTable, range, spread, timed } from './support.js';

const [SIZE, ROUNDS] = [50, 5];
const folder = mkdtempSync(join(tmpdir(), 'ownside-bench-'));
const server = await startThrowaway();

function ownside(...args) {
  const env = { ...process.env, DATABASE_URL: server.url };
  const { status, stdout, stderr } = spawnSync(process.execPath, [here('../bin/ownside.js'), ...args], {
    cwd: folder,
    env,
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(stdout + stderr);
  return stdout;
}

/** A chain of tables, each of which leads to the one before. The first has some more columns. */
function writeEntities(added) {
  const entity = (n) => `export const T${n} = defineEntity({ name: 'T${n}', properties: {
    id: p.integer().primary(), title: p.text().unique(), state: p.enum(['a', 'b']).default('a'), at: p.datetime().defaultRaw('now()'),
    ${n > 1 ? `parent: () => p.manyToOne(T${n - 1}).updateRule('cascade')` : range(added).map((it) => `note${it}: p.text().nullable()`)} } });`;
  const head = "import { defineEntity } from '@mikro-orm/core'; const p = defineEntity.properties;";
  writeFileSync(join(folder, 'schema/all.ts'), [head, ...range(SIZE).map(entity)].join('\n'));
}

function writeMigration(n) {
  const statements = [
    `create table t${n} (id serial primary key, title text not null unique, state text not null default 'a' check (state in ('a', 'b')), at timestamptz not null default now())`,
    ...(n > 1
      ? [
          `alter table t${n} add parent_id int not null references t${n - 1} on update cascade`,
          `create index on t${n} (parent_id, id)`,
        ]
      : []),
  ];
  writeFileSync(
    join(folder, `migrations/Migration${20200101000000 + n}.ts`),
    `import { Migration } from '@mikro-orm/migrations';
    export class M extends Migration { async up() { for (const sql of ${JSON.stringify(statements)}) this.addSql(sql); } }`,
  );
}

try {
  for (const name of ['schema', 'migrations']) mkdirSync(join(folder, name));
  writeEntities(0);
  range(SIZE).forEach(writeMigration);
  ownside('migrate', 'up');
  const pairs = [];
  for (const round of range(ROUNDS)) {
    const expecting = (words) => () => {
      const said = ownside('migrate', 'create');
      if (!said.includes(words)) throw new Error(said);
    };
    // With nothing changed it loads and compares all the same, and starts no scratch server.
    const idle = await timed(expecting('no migration was written'));
    writeEntities(round);
    pairs.push([idle, await timed(expecting('rehearsed it'))]);
    ownside('migrate', 'up');
  }
  const seconds = (values) => (median(values) / 1000).toFixed(1);
  printTable([
    ['Nothing to write, s', 'Rehearsed and written, s', 'Added, s', 'Ratio'],
    [
      seconds(pairs.map(([idle]) => idle)),
      seconds(pairs.map(([, whole]) => whole)),
      seconds(pairs.map(([idle, whole]) => whole - idle)),
      spread(pairs.map(([idle, whole]) => whole / idle)),
    ],
  ]);
} finally {
  await server.stop();
  rmSync(folder, { recursive: true, force: true });
}
