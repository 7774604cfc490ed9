import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Migration } from '@mikro-orm/migrations';
import type { Script, Statement } from './plan/script.js';
import { PUT_BACK, setAside } from './plan/set-aside.js';
import type { MigrationFile } from './run-migration.js';

/** A migration that is yet to be written. */
export interface MigrationDraft extends Script {
  name: string;
  baseline?: readonly string[];
}

const template = (text: string): string => `\`${text.replace(/[\\`]|\$\{/g, '\\$&').replaceAll('\r', '\\r')}\``;

const HELPERS = `
// PostgreSQL changes the type of no column that a view, a trigger, a policy or a rule names. This drops them, and notes
// how to make them again, with their grants. A column marked true also has its checks, foreign keys and indexes remade.
const setAside = (columns: string): string => ${template(setAside('COLUMNS')).replace('COLUMNS', () => `\${columns}`)};

const putBack = ${template(PUT_BACK)};
`;

const sourceOf = ({ sql, setsAside }: Statement): string =>
  setsAside ? `setAside(${template(setsAside)})` : sql === PUT_BACK ? 'putBack' : template(sql);

function printMigration({ name, up, down, baseline }: MigrationDraft): string {
  const statement = (it: Statement): string =>
    `${(it.comments ?? []).map((line) => `    // ${line.replace(/\s+/g, ' ')}\n`).join('')}    this.addSql(${sourceOf(it)});\n`;
  const method = (direction: string, statements: readonly Statement[]): string =>
    `  override async ${direction}(): Promise<void> {\n${statements.map(statement).join('')}  }\n`;
  const tables = baseline?.map((table) => `\n    ${template(table)},`).join('');
  const members = baseline
    ? [
        `  // A baseline runs only on a database that was built from these migrations. On any other, it counts as applied.
  static readonly baseline: string[] = [${tables}${tables && '\n  '}];\n`,
        method('up', up),
      ]
    : [method('up', up), method('down', down)];
  return `import { Migration } from '@mikro-orm/migrations';

export class ${name} extends Migration {
${members.join('\n')}}
${[...up, ...down].some(({ setsAside }) => setsAside) ? HELPERS : ''}`;
}

/** Gives the file's path. */
export function writeMigration(folder: string, draft: MigrationDraft): string {
  const path = join(folder, `${draft.name}.ts`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, printMigration(draft), { flag: 'wx' });
  return path;
}

/** The same migration, in memory. */
export function fileOf({ name, up, down, baseline }: MigrationDraft): MigrationFile {
  class Drafted extends Migration {
    static readonly baseline = baseline;

    override up(): void {
      for (const { sql } of up) this.addSql(sql);
    }

    override down(): void {
      for (const { sql } of down) this.addSql(sql);
    }
  }
  return { name, class: Drafted };
}
