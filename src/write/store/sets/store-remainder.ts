import { rootOf } from '../../../model/entities.js';
import { columnBatchOf } from '../../../model/keys/tuple-set.js';
import { whenAt } from '../../../sql/filter/when.js';
import { except, narrowed, type RowSet, rowsAmong } from '../../../sql/modify/row-sets.js';
import { reachFrom, ruleCondition } from '../../../sql/source.js';
import { selectFrom } from '../../../sql/statement.js';
import type { RowDraft } from '../../input/draft.js';
import type { Drafts, Remainder } from '../../input/drafts.js';
import { deleteRowSet } from './delete-set.js';
import { updateRowSet } from './update-set.js';

export function storeRemainder({ unit, all }: Drafts, remainder: Remainder): Promise<number> {
  const { relation, list, parents, path } = remainder;
  const { owner } = relation;
  const spared = all.filter((draft) => isSpared(remainder, draft)).map((draft) => draft.storedTuple(owner.key));
  const listed = narrowed(rowsAmong(owner, parents.whole, relation.near), ({ statement }, alias) =>
    whenAt(statement, relation, alias),
  );
  const children = except(listed, columnBatchOf(owner.key.length, spared));
  if (!list) return deleteRowSet(unit, children, path);

  // As much of the list as the viewer sees.
  const { via } = list;
  const rows: RowSet = narrowed({ ...children, isVisible: true }, (scope, alias) => [
    ...[relation, ...(via ? [via] : [])].flatMap((it) =>
      ruleCondition(scope, owner, alias, unit.policy.onField(it, 'read')),
    ),
    ...(via ? [`exists (${selectFrom('1', reachFrom(scope, via, alias))})`] : []),
  ]);
  if (via || relation.deleteOrphans) return deleteRowSet(unit, rows, path);
  return updateRowSet(unit, rows, {
    path,
    purpose: { write: 'update' },
    fill: (_drafts, row) => row.detached.set(relation, path),
    isFlat: relation.nullable,
    writesRow: true,
  });
}

/** Whether the input decides for itself what becomes of a row. */
function isSpared({ relation, list }: Remainder, draft: RowDraft): boolean {
  if (!draft.stored || rootOf(draft.entity) !== rootOf(relation.owner)) return false;
  if (draft.isDeleted || draft.attached.has(relation)) return true;
  return Boolean(list && (list.via || draft.detached.has(relation)));
}
