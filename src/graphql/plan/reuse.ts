import { type Given, Recording } from '../../sql/cache/recording.js';
import { type Bound, Templates } from '../../sql/cache/templates.js';
import type { PageRequest } from '../../sql/select/select-page.js';
import { remember } from '../../util/collections.js';
import type { Selection } from '../resolve/selection.js';

/** One request's viewer and variables. */
export interface PlanInputs extends Given {
  requestOf(connection: Selection): PageRequest;
  /** A live query takes its dependencies from its batches, so a batch built for other values would miss changes. */
  isLive: boolean;
}

/** The policy under which a plan's statements are built. */
export type RecordingPolicy = Recording<PlanInputs>;

const templates = new WeakMap<Selection, Templates<unknown, PlanInputs>>();

/** Keeps a selection's statements with its plan. `key` stands for what `build` reads other than through its policy. */
export function reuse<T>(
  inputs: PlanInputs,
  selection: Selection,
  key: string,
  build: (policy: RecordingPolicy) => T,
): Bound<T> {
  if (inputs.isLive) return { built: build(new Recording(inputs)), bind: (batch) => batch };
  const own = remember(templates, selection, () => new Templates<unknown, PlanInputs>());
  return own.get(inputs, key, build) as Bound<T>;
}

/** A list's arguments, whose operands a later request may replace. */
export function requestIn(policy: RecordingPolicy, connection: Selection): PageRequest {
  return policy.read((inputs) => inputs.requestOf(connection));
}
