// The generated mutations on single rows. Each gives the keys of the rows that its payload shows.

import { encodeId, type Lookup, wayTo } from '../model/ids.js';
import type { Entity, Field, Identity, Tuple } from '../model/model.js';
import { Draft } from './input/draft.js';
import { checkVersion, draftNewRow, draftRow } from './input/draft-row.js';
import { draftValue, setValue } from './input/draft-value.js';
import { Drafts, describeKey, type Input } from './input/drafts.js';
import type { Purpose } from './input/row-loads.js';
import { flushDrafts } from './store/flush-drafts.js';
import type { UnitOfWork } from './unit-of-work.js';

async function write(unit: UnitOfWork, fill: (drafts: Drafts) => Promise<(Draft | undefined)[]>): Promise<Tuple[]> {
  const drafts = new Drafts(unit);
  const subjects = await fill(drafts);
  await flushDrafts(drafts);
  return subjects.flatMap((draft) => (draft ? [draft.tuple(draft.entity.key)] : []));
}

export function createRow(unit: UnitOfWork, entity: Entity, args: Input): Promise<Tuple[]> {
  return write(unit, async (drafts) => [await draftNewRow(drafts, entity, args.input as Input, ['input'])]);
}

export function createRows(unit: UnitOfWork, entity: Entity, args: Input): Promise<Tuple[]> {
  const inputs = args.inputs as Input[];
  unit.countInputRows(inputs.length);
  return write(unit, (drafts) =>
    Promise.all(inputs.map((input, index) => draftNewRow(drafts, entity, input, ['inputs', index]))),
  );
}

async function findVersioned(drafts: Drafts, entity: Entity, args: Input): Promise<Draft | undefined> {
  const purpose: Purpose = args.input ? { input: args.input as Input } : { write: 'delete' };
  const draft = await drafts.find(entity, { id: args.id }, 'change', [], purpose);
  if (draft) checkVersion(drafts, draft, args.version, ['version']);
  return draft;
}

export function updateRow(unit: UnitOfWork, entity: Entity, args: Input): Promise<Tuple[]> {
  return write(unit, async (drafts) => {
    const draft = await findVersioned(drafts, entity, args);
    if (draft) await draftRow(drafts, draft, args.input as Input, ['input']);
    return [draft];
  });
}

export async function deleteRow(unit: UnitOfWork, entity: Entity, args: Input): Promise<string> {
  const [key = []] = await write(unit, async (drafts) => {
    const draft = await findVersioned(drafts, entity, args);
    return [draft && Object.assign(draft, { isDeleted: true, path: ['id'] })];
  });
  return encodeId(entity.key, key);
}

/** An upsert may store its key, so the key is checked and transformed as any value is. */
async function checkedKey(drafts: Drafts, entity: Entity, key: Input): Promise<Lookup> {
  const lookup = drafts.parseKey(entity, key, ['key']);
  const idField = (entity.members.get('id') as Identity).field;
  const members = [...entity.members.values(), idField].filter(
    (it): it is Field => it?.kind === 'field' && lookup.columns.includes(it.column),
  );
  const blank = new Draft(entity, ['key']);
  await Promise.all(
    members.map((field) => {
      const path = ['key', lookup.members.includes(field) ? field.name : 'id'];
      if (field === idField && lookup.members.length === 0) return draftValue(drafts, blank, field, key.id, path, true);
      const cell = lookup.tuple[lookup.columns.indexOf(field.column)] ?? null;
      return draftValue(
        drafts,
        blank,
        field,
        key[field.name] ?? (cell === null ? null : field.column.type.fromText(cell)),
        path,
      );
    }),
  );
  drafts.throwFaults();
  const tuple = lookup.columns.map((column, index) => blank.values.get(column) ?? lookup.tuple[index] ?? null);
  return { ...lookup, members: [...lookup.members, ...members], tuple };
}

export function upsertRow(unit: UnitOfWork, entity: Entity, args: Input): Promise<Tuple[]> {
  return write(unit, async (drafts) => {
    const input = args.input as Input;
    const lookup = await checkedKey(drafts, entity, args.key as Input);
    const { columns, members, tuple } = lookup;
    const { hop, from } = wayTo(entity, lookup);
    const existing = await drafts.load(hop, from, 'change', ['input'], { input });
    if (existing) return draftRow(drafts, existing, input, ['input']).then(() => [existing]);
    if (entity.abstract || [...columns, ...members].some(({ readOnly }) => readOnly)) {
      return [
        drafts.notFound(
          `No ${entity.name} has ${describeKey(args.key as Input)}, and a client cannot create one with it.`,
          ['key'],
        ),
      ];
    }
    const withKey = (draft: Draft): void => {
      draft.wasAbsent = true;
      for (const [index, column] of columns.entries()) setValue(drafts, draft, column, tuple[index] ?? null, ['key']);
    };
    return [await draftNewRow(drafts, entity, input, ['input'], withKey)];
  });
}
