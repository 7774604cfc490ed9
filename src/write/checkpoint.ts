import type { UnitOfWork } from './unit-of-work.js';

/** Notes what a rollback to a savepoint must take back, and gives the function that does so. */
export function checkpoint(unit: UnitOfWork): () => void {
  const { access, policy, context, effects, fingerprints, ormWatch } = unit;
  const { viewer } = context;
  const [effectCount, fingerprintCount, wasFlushing] = [effects.length, fingerprints.count, ormWatch.isFlushing];
  const pending = new Set(access.pending);
  const [restoreAccess, restoreChanges] = [access.checkpoint(), unit.changes.checkpoint()];
  return () => {
    // A forbidden write could otherwise grant access, be used to read, and be covered up.
    const denial = unit.access.denialBeyond(pending);
    if (denial) unit.session.abort(denial);
    restoreAccess();
    // A flush that spans the savepoint records rows from both sides of it, and a new fingerprint shows the undone rows.
    restoreChanges(wasFlushing || ormWatch.isFlushing || fingerprints.count > fingerprintCount);
    effects.length = effectCount;
    unit.access = access;
    unit.reader.policy = policy;
    unit.reader.clear();
    Object.assign(context, { viewer });
  };
}
