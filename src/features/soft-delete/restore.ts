import { atPath } from '../../model/errors.js';
import { decodeId } from '../../model/keys/ids.js';
import type { Entity, Field, Tuple } from '../../model/model.js';
import { Drafts, describeKey, type Input } from '../../write/input/drafts.js';
import { flushDrafts } from '../../write/store/flush-drafts.js';
import type { UnitOfWork } from '../../write/unit-of-work.js';
import { selectRestorable } from './restorable.js';

/** Undoes a soft delete. The row is judged first, as it would be, so that a refusal tells nothing and runs no hook. */
export async function restoreRow(unit: UnitOfWork, entity: Entity, { id }: Input): Promise<Tuple[]> {
  const { name, column } = entity.softDelete as Field;
  const path = ['id'];
  const key = atPath(path, () => decodeId(entity, id));
  const drafts = new Drafts(unit);
  const [found] = (await unit.session.read(selectRestorable(unit.policy, entity, key, unit.access.priorState()))).rows;
  if (!found) drafts.notFound(`No ${entity.name} has ${describeKey({ id })}.`, path);
  else if (found[0] !== 't') drafts.fault(unit.policy.denial(`restore this ${entity.name}`, path));
  drafts.throwFaults();
  for (const draft of await drafts.loadListed(entity, [key], { input: { [name]: null } }, path)) {
    draft.isRestored = true;
    if (draft.stored?.get(column) !== null) draft.values.set(column, null);
  }
  await flushDrafts(drafts);
  return [key];
}
