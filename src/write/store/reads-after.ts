import type { Tuple } from '../../model/model.js';
import type { NewRow } from '../../read/prefetch.js';
import type { DraftChecks } from '../guards/draft-checks.js';
import type { RowDraft } from '../input/draft.js';
import type { UnitOfWork } from '../unit-of-work.js';

/** Called as soon as a field's last write is queued. `noted` is a new row whose key that statement notes. */
export type Behind = (noted?: RowDraft) => Promise<void>;

/** Sends the checks and the payload's reads in the packet of the write that they follow. */
export function readsAfter({ reader }: UnitOfWork, checks: DraftChecks, subject: RowDraft | undefined): Behind {
  // Async, so that a rule that throws does not leave the write's own promise unheard.
  return async (noted) => {
    const keyOf = (draft: RowDraft): Tuple | NewRow | undefined => {
      const key = (): Tuple => draft.tuple(draft.entity.key);
      if (draft === noted) return key;
      return key().includes(null) ? undefined : key();
    };
    checks.foresee(keyOf);
    const key = subject && !subject.isDeleted && keyOf(subject);
    if (key) for (const batch of reader.prefetch.forSubject?.() ?? []) reader.foresee(batch, key);
  };
}
