import pg from 'pg';
import { withClient } from '../../database/driver/with-client.js';
import type { Model } from '../../model/model.js';
import { repairSql, selectWrong } from './total-sql.js';

export interface TotalsReport {
  /** Each with the statement that repairs it. */
  wrong: string[];
  unchecked: string[];
}

const INSUFFICIENT_PRIVILEGE = '42501';

/** Reads every parent and every child. A child and its parent's total commit together, so a rival causes no false alarm. */
export async function findWrongTotals({ entities }: Model, url: string): Promise<TotalsReport> {
  const report: TotalsReport = { wrong: [], unchecked: [] };
  for (const group of entities.flatMap(({ totalGroups = [] }) => totalGroups)) {
    const names = group.totals.map(({ title }, index) => (index > 0 ? title.split(' ').at(-1) : title)).join(' or ');
    try {
      const count = await withClient(url, async (client) => {
        await client.query('begin read only; set local row_security = off');
        return Number((await client.query(`select count(*) from (${selectWrong(group)}) wrong`)).rows[0].count);
      });
      if (count > 0)
        report.wrong.push(
          `${names} is wrong in ${count} ${count === 1 ? 'row' : 'rows'}; this repairs it, while others write: ${repairSql(group)}`,
        );
    } catch (error) {
      if (!(error instanceof pg.DatabaseError && error.code === INSUFFICIENT_PRIVILEGE)) throw error;
      report.unchecked.push(`${names} can be checked only by a role that sees every row: ${error.message}.`);
    }
  }
  return report;
}
