import pg from 'pg';
import { FIX_SETTINGS } from './plan/fixed-settings.js';
import type { Hazard, MigrationStep } from './plan/step.js';
import { sqlName } from './schema/schema.js';

/** Under this many rows, a table is read or rewritten in well under a second. */
const MANY_ROWS = 10_000;
/** A data exception, or a domain's constraint. */
const MISFIT = /^2[23]/;

export interface Warnings {
  lines: string[];
  /** Rows of this database would make the migration fail. */
  isObstructed: boolean;
}

/** Counts up to `MANY_ROWS`. Undefined where the query cannot be answered, as when it names a column yet to be made. */
async function count(client: pg.Client, query: string, isConversion = false): Promise<number | undefined> {
  try {
    await client.query("begin read only; set local statement_timeout = '2s'");
    if (isConversion) await client.query(FIX_SETTINGS);
    return (await client.query(`select count(*)::int from (${query} limit ${MANY_ROWS}) found`)).rows[0].count;
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    return isConversion && MISFIT.test(error.code ?? '') ? 1 : undefined;
  } finally {
    await client.query('rollback');
  }
}

/** Each hazard as a line. With a connection, the database's rows say which would bite. */
export async function warningsFor(steps: readonly MigrationStep[], client: pg.Client | undefined): Promise<Warnings> {
  const warnings: Warnings = { lines: [], isObstructed: false };
  const headingOf = async ({ kind, table }: Hazard): Promise<string> => {
    if (kind === 'loss' || kind === 'risk') return kind === 'loss' ? 'Warning, a destructive step' : 'Warning';
    return client && table && (await count(client, `select from ${sqlName(table)}`)) === MANY_ROWS ? 'Warning' : 'Note';
  };
  for (const { phase, sql, hazards = [] } of steps) {
    const statements = sql.join(' ');
    const shown = statements.length > 200 ? `${statements.slice(0, 200)}...` : statements;
    for (const [index, hazard] of hazards.entries()) {
      const isObstructed = Boolean(
        client && hazard.obstacles && (await count(client, hazard.obstacles, phase === 'change type')),
      );
      const verdict =
        hazard.kind === 'risk'
          ? ' This database has such rows.'
          : ' Rows of this database break it, so it fails until they are changed.';
      const subject = index === 0 ? `${shown} It` : 'That step also';
      warnings.lines.push(
        `${isObstructed ? 'Warning' : await headingOf(hazard)}: ${subject} ${hazard.text}.${isObstructed ? verdict : ''}`,
      );
      warnings.isObstructed ||= isObstructed;
    }
  }
  return warnings;
}
