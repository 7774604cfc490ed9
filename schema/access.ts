import type { AccessRule, Filter, Viewer } from 'ownside';

export const isStaff = (viewer: Viewer): boolean => viewer.role === 'staff';

/** Staff may do it to any row, and a customer to those that the filter makes theirs. */
export function staffOr(own: (me: Filter) => Filter): AccessRule {
  return (viewer) => isStaff(viewer) || own({ id: { eq: viewer.sub } });
}

export const staffWrites = { create: isStaff, update: isStaff, delete: isStaff };

export const catalogue = { read: true, ...staffWrites };
