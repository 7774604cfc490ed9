// What the inputs of relations and lists share.

import { atPath, badInput, type InputPath, OwnsideError } from '../../model/errors.js';
import type { Entity } from '../../model/model.js';
import { isSameCell, type RowDraft } from './draft.js';
import type { Drafts, Input } from './drafts.js';

/** How to draft a row's input within another's. It is handed in, since rows and relations nest in each other. */
export interface NestedInput {
  update(drafts: Drafts, draft: RowDraft, input: Input, path: InputPath): Promise<void>;
  change(drafts: Drafts, draft: RowDraft, change: Input, path: InputPath): Promise<void>;
  create(
    drafts: Drafts,
    entity: Entity,
    input: Input,
    path: InputPath,
    adopt?: (draft: RowDraft) => void,
  ): Promise<RowDraft | undefined>;
}

/** The one field that an input must have. `false` counts as left out, as for `disconnect: $flag`. */
export function onlyVerb(
  drafts: Drafts,
  input: Input,
  choices: readonly string[],
  path: InputPath,
): string | undefined {
  const given = choices.filter((name) => input[name] !== undefined && input[name] !== null && input[name] !== false);
  if (given.length === 1) return given[0];
  return drafts.fault(
    badInput(`Give exactly one of ${choices.join(', ')}. Got ${given.join(' and ') || 'none'}.`, path),
  );
}

export function checkVersion(drafts: Drafts, draft: RowDraft, version: unknown, path: InputPath): void {
  const column = draft.entity.version?.column;
  if (!column || version === undefined || version === null) return;
  const expected = drafts.attempt(() => atPath(path, () => column.type.toText(version)));
  if (expected !== undefined && draft.isUnread && !column.type.misfit(expected)) draft.stored?.set(column, expected);
  // A NULL counts as 0, as in Rails and as when the version is raised.
  if (expected === undefined || isSameCell(column, expected, draft.stored?.get(column) ?? '0')) return;
  const message = `This ${draft.entity.name} has changed since version ${version}; read it again.`;
  drafts.fault(new OwnsideError('STALE_VERSION', message, { inputPath: path }));
}
