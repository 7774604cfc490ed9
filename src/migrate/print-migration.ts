import type { SchemaDiff } from './migrations.js';
import { lossOf } from './warnings.js';

export function printMigration(name: string, { up, down }: SchemaDiff): string {
  const step = (sql: string, loss?: string): string =>
    `${loss ? `    // Destructive: this ${loss}.\n` : ''}    this.addSql(\`${sql.replace(/[\\`]|\$\{/g, '\\$&')}\`);\n`;
  return `import { Migration } from '@mikro-orm/migrations';

export class ${name} extends Migration {
  override async up(): Promise<void> {
${up.map((sql) => step(sql, lossOf(sql))).join('')}  }

  override async down(): Promise<void> {
${down.map((sql) => step(sql)).join('')}  }
}
`;
}
