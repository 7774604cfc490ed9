// The generated mutations on single rows. Each gives the keys of the rows that its payload shows.

import { encodeId } from '../model/keys/ids.js';
import type { Entity, Tuple } from '../model/model.js';
import type { RowDraft } from './input/draft.js';
import { purposeOf } from './input/draft-increment.js';
import { draftChange, draftNewRow } from './input/draft-row.js';
import { draftUpserts, type Upsert } from './input/draft-upserts.js';
import { Drafts, type Input, MustRead } from './input/drafts.js';
import { checkVersion } from './input/nested-input.js';
import type { Purpose } from './input/row-loads.js';
import { fitsOneStatement } from './store/fits-one-statement.js';
import { flushDrafts } from './store/flush-drafts.js';
import type { UnitOfWork } from './unit-of-work.js';

/** `isUnread`: the input is first drafted without reading its rows, and so comes to one statement. */
async function write(
  unit: UnitOfWork,
  fill: (drafts: Drafts) => Promise<(RowDraft | undefined)[]>,
  isUnread = false,
): Promise<Tuple[]> {
  const drafts = new Drafts(unit, isUnread);
  const subjects = await fill(drafts);
  try {
    await flushDrafts(drafts, subjects.length === 1 ? subjects[0] : undefined);
  } catch (error) {
    if (!(error instanceof MustRead)) throw error;
    unit.storing = undefined;
    return write(unit, fill);
  }
  return subjects.flatMap((draft) =>
    draft && !unit.retryStrategy.unreadable.has(draft.entity.table) ? [draft.tuple(draft.entity.key)] : [],
  );
}

export function createRow(unit: UnitOfWork, entity: Entity, { input }: Input): Promise<Tuple[]> {
  const fill = async (drafts: Drafts) => [await draftNewRow(drafts, entity, input as Input, ['input'])];
  return write(unit, fill, fitsOneStatement(unit, entity, 'create', input));
}

export function createRows(unit: UnitOfWork, entity: Entity, args: Input): Promise<Tuple[]> {
  const inputs = args.inputs as Input[];
  unit.countInputRows(inputs.length);
  return write(unit, (drafts) =>
    Promise.all(inputs.map((input, index) => draftNewRow(drafts, entity, input, ['inputs', index]))),
  );
}

async function findVersioned(
  drafts: Drafts,
  entity: Entity,
  args: Input,
  purpose: Purpose,
): Promise<RowDraft | undefined> {
  const draft = await drafts.find(entity, { id: args.id }, 'change', [], purpose);
  if (draft) checkVersion(drafts, draft, args.version, ['version']);
  return draft;
}

export function updateRow(unit: UnitOfWork, entity: Entity, args: Input): Promise<Tuple[]> {
  const fill = async (drafts: Drafts) => {
    const draft = await findVersioned(drafts, entity, args, purposeOf(args, []));
    if (draft) await draftChange(drafts, draft, args, []);
    return [draft];
  };
  return write(unit, fill, !args.increment && fitsOneStatement(unit, entity, 'update', args.input));
}

export async function deleteRow(unit: UnitOfWork, entity: Entity, args: Input): Promise<string> {
  const [key = []] = await write(unit, async (drafts) => {
    const draft = await findVersioned(drafts, entity, args, { write: 'delete' });
    return [draft && Object.assign(draft, { isDeleted: true, path: ['id'] })];
  });
  return encodeId(entity.key, key);
}

export function upsertRow(unit: UnitOfWork, entity: Entity, args: Input): Promise<Tuple[]> {
  return write(unit, (drafts) => draftUpserts(drafts, entity, [{ ...args, path: [] } as unknown as Upsert]));
}

export function upsertRows(unit: UnitOfWork, entity: Entity, args: Input): Promise<Tuple[]> {
  const upserts = (args.inputs as Upsert[]).map((upsert, index) => ({ ...upsert, path: ['inputs', index] }));
  unit.countInputRows(upserts.length);
  return write(unit, (drafts) => draftUpserts(drafts, entity, upserts));
}
