import type { InputPath } from '../../model/errors.js';
import type { Inverse } from '../../model/model.js';
import type { RowDraft } from './draft.js';
import { purposeOf } from './draft-increment.js';
import { type Drafts, describeKey, type Input } from './drafts.js';
import { membershipOf } from './membership.js';
import { checkVersion, type NestedInput } from './nested-input.js';
import type { Intent, Purpose } from './row-loads.js';

/** Applies a list's verbs in their order. Only `set` reads the list. */
export async function draftList(
  nested: NestedInput,
  drafts: Drafts,
  parent: RowDraft,
  list: Inverse,
  input: Input,
  path: InputPath,
): Promise<void> {
  const { target } = list;
  const membership = membershipOf(drafts, parent, list);
  const { intent } = membership;
  const each = async <T>(verb: string, step: (item: Input, path: InputPath) => Promise<T>): Promise<T[]> => {
    const items = (input[verb] ?? []) as Input[];
    drafts.unit.countInputRows(items.length);
    return Promise.all(items.map((item, index) => step(item, [...path, verb, index])));
  };
  /** Set once `set` has left the rest of a long list to be dropped. */
  let survivors: Set<RowDraft | undefined> | undefined;
  const findMember = async (
    key: Input,
    rowIntent: Intent,
    here: InputPath,
    purpose?: Purpose,
  ): Promise<RowDraft | undefined> => {
    const row = await drafts.find(target, key, rowIntent, here, purpose);
    if (!row || ((survivors?.has(row) ?? true) && (await membership.has(row, here)))) return row;
    return drafts.notFound(`"${list.name}" of this ${parent.entity.name} has no row with ${describeKey(key)}.`, here);
  };
  const connect = async (key: Input, here: InputPath): Promise<RowDraft | undefined> => {
    const row = await drafts.find(target, key, intent, here);
    if (row) await membership.add(row, here);
    return row;
  };

  // Each verb finds all of its rows before it changes any, so naming a row twice is no fault.
  const doomed = await each('delete', (key, here) => findMember(key, 'change', here, { write: 'delete' }));
  for (const [index, row] of doomed.entries()) if (row) await membership.delete(row, [...path, 'delete', index]);
  const leaving = await each('disconnect', (key, here) => findMember(key, intent, here));
  for (const [index, row] of leaving.entries()) if (row) await membership.remove(row, [...path, 'disconnect', index]);
  if (input.set) {
    const kept = new Set(await each('set', connect));
    const here = [...path, 'set'];
    if (list.relation.position) {
      const owners = await Promise.all([...kept].map((row) => row && membership.ownerOf(row, here)));
      drafts.setLists.push({ relation: list.relation, rows: owners.filter((it) => it !== undefined), path: here });
    }
    const current = await drafts.loadList({ hop: list, intent }, parent.storedTuple(list.near), here);
    const dropped = current?.filter((row) => !kept.has(row) && !row.isDeleted) ?? [];
    await Promise.all(dropped.map((row) => membership.remove(row, here)));
    if (!current) {
      drafts.addRemainder({ relation: list.relation, list, path: here }, parent);
      survivors = kept;
    }
  }
  await each('update', async (change, here) => {
    const row = await findMember({ id: change.id }, 'change', here, purposeOf(change, here));
    if (!row) return;
    checkVersion(drafts, row, change.version, [...here, 'version']);
    await nested.change(drafts, row, change, here);
  });
  await each('connect', connect);
  await each('create', (item, here) =>
    nested.create(drafts, target, item, here, (row) => membership.addNew(row, here)),
  );
}
