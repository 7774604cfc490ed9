import type { UnitOfWork } from './unit-of-work.js';

/** Notes what a rollback to a savepoint must take back, and gives the function that does so. */
export function checkpoint(unit: UnitOfWork): () => void {
  const { access, policy, context, effects, ormWatch } = unit;
  const { viewer } = context;
  const [effectCount, wasFlushing] = [effects.length, ormWatch.isFlushing];
  const pending = new Set(access.pending);
  const [restoreAccess, restoreChanges] = [access.checkpoint(), unit.changes.checkpoint()];
  return () => {
    // A forbidden write could otherwise grant access, be used to read, and be covered up.
    const denial = unit.access.denialBeyond(pending);
    if (denial) unit.session.abort(denial);
    restoreAccess();
    // A flush that spans the savepoint records rows from both sides of it.
    restoreChanges(wasFlushing || ormWatch.isFlushing);
    // A flush that failed has counted rows that it never deleted.
    unit.changes.forgetWritten();
    effects.length = effectCount;
    unit.access = access;
    unit.reader.policy = policy;
    unit.reader.clear();
    Object.assign(context, { viewer });
  };
}
