import type { StandardSchemaV1 } from '@standard-schema/spec';
import { badInput, type InputPath, OwnsideError } from '../../model/errors.js';
import { keyPartToText } from '../../model/keys/ids.js';
import type { Cell, Column, Embedded, Field } from '../../model/model.js';
import { isSameCell, type RowDraft } from './draft.js';
import type { Drafts, Input } from './drafts.js';

/** Checks a client's value and gives it to the draft. Only a validator makes this asynchronous. */
export function draftValue(
  drafts: Drafts,
  draft: RowDraft,
  member: Field | Embedded,
  value: unknown,
  path: InputPath,
  isId = false,
): Promise<void> | undefined {
  if (member.kind === 'embedded') return draftEmbedded(drafts, draft, member, value as Input | null, path);
  const { column, name, validate } = member;
  const store = (checked: unknown): undefined => {
    try {
      const text = checked === null ? null : isId ? keyPartToText(column.type, checked) : column.type.toText(checked);
      const problem = text === null ? (column.nullable ? undefined : 'cannot be null') : column.type.misfit(text);
      if (problem) throw badInput(`"${name}" ${problem}.`);
      setValue(drafts, draft, column, text, path);
    } catch (error) {
      if (!(error instanceof OwnsideError)) throw error;
      draft.given.set(column, path);
      drafts.fault(badInput(error.message, path));
    }
  };
  if (!validate || value === null) return store(value);
  // Thrown at once, an error would leave the row's other steps running with nobody awaiting them.
  return Promise.resolve()
    .then(() => validate['~standard'].validate(value))
    .then((result) => {
      if (!result.issues) return store(result.value);
      draft.given.set(column, path);
      for (const issue of result.issues) drafts.fault(badInput(issue.message, [...path, ...stepsOf(issue)]));
    });
}

export function stepsOf(issue: StandardSchemaV1.Issue): (string | number)[] {
  return (issue.path ?? []).map((segment) => {
    const key = typeof segment === 'object' ? segment.key : segment;
    return typeof key === 'number' ? key : String(key);
  });
}

async function draftEmbedded(
  drafts: Drafts,
  draft: RowDraft,
  embedded: Embedded,
  input: Input | null,
  path: InputPath,
): Promise<void> {
  if (input === null && !embedded.nullable) {
    for (const column of embedded.columns) draft.given.set(column, path);
    return drafts.fault(badInput(`"${embedded.name}" cannot be null.`, path));
  }
  const steps = [...embedded.members.values()].map((member) => {
    const value = input && (Object.hasOwn(input, member.name) ? input[member.name] : undefined);
    return value === undefined || member.readOnly
      ? undefined
      : draftValue(drafts, draft, member, value, [...path, member.name]);
  });
  await Promise.all(steps);
}

export function setValue(drafts: Drafts, draft: RowDraft, column: Column, cell: Cell, path: InputPath): void {
  const earlier = draft.values.get(column);
  if (earlier !== undefined && !isSameCell(column, earlier, cell)) {
    const places = `${draft.given.get(column)?.join('.')} and ${path.join('.')}`;
    drafts.fault(badInput(`One ${draft.entity.name} is given two different values, at ${places}.`, path));
  }
  draft.values.set(column, cell);
  draft.given.set(column, path);
}
