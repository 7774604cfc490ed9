import type { Feature } from '../model/model.js';
import { announcements } from './announcements/feature.js';
import { invariants } from './invariants/feature.js';
import { ownerVersions } from './owner-versions/feature.js';
import { positions } from './positions/feature.js';
import { presets } from './presets/feature.js';
import { search } from './search/feature.js';
import { softDelete } from './soft-delete/feature.js';
import { totals } from './totals/feature.js';
import { tree } from './tree/feature.js';

/** Hooks run in this order. */
export const FEATURES: readonly Feature[] = [
  presets,
  softDelete,
  ownerVersions,
  tree,
  invariants,
  positions,
  search,
  totals,
  announcements,
];
