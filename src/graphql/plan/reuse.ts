import type { Policy } from '../../model/policy.js';
import type { Selection } from '../resolve/selection.js';

const MAX_KEY_LENGTH = 500;

const lastBuilt = new WeakMap<Selection, { key: string; built: unknown }>();

/** Keeps a selection's statements with its plan, unless they depend on the viewer. `key` stands for its arguments. */
export function reuse<T>(policy: Policy, selection: Selection, key: string, build: () => T): T {
  const last = lastBuilt.get(selection);
  if (last?.key === key) return last.built as T;
  const { particularAnswers } = policy;
  const built = build();
  if (policy.particularAnswers === particularAnswers && key.length <= MAX_KEY_LENGTH)
    lastBuilt.set(selection, { key, built });
  return built;
}
