import type pg from 'pg';
import { allowedValues } from '../../../database/allowed-values.js';
import { describeViolation } from '../../../database/constraints.js';
import { databaseErrorIn, isRaised } from '../../../database/errors.js';
import { isInverse, relationBehind, relationsOf } from '../../../model/entities.js';
import { type ErrorCode, type InputPath, OwnsideError } from '../../../model/errors.js';
import type { Column, Entity, Relation } from '../../../model/model.js';
import { explainSimply } from '../../../operation/explain-simply.js';
import { remember, sameSet } from '../../../util/collections.js';
import { overlaps } from '../../changes/cascades.js';
import type { RowDraft } from '../../input/draft.js';
import { missingTarget, pathToColumn } from '../../input/finish-drafts.js';
import type { UnitOfWork } from '../../unit-of-work.js';
import { blameValue } from './malformed-values.js';

export interface Violation {
  error: pg.DatabaseError;
  entity: Entity | undefined;
  columns: Column[];
  /** The draft whose values the error quotes. */
  culprit: RowDraft | undefined;
  /** The values that a CHECK lists. */
  allowed: string[] | undefined;
}

const explained = new WeakMap<object, Promise<Violation>>();
const blamed = new WeakMap<object, Promise<OwnsideError | undefined>>();

const GENERATED_ALWAYS = '428C9';

/** The statement by which a foreign key does SET NULL or SET DEFAULT. */
const LETTING_GO = /^[^\n]*\bUPDATE (ONLY )?".* SET ".* = (NULL|DEFAULT) WHERE \$1 /;

/** Gives a database error its code, its field and its place in the input, once the transaction is rolled back. */
export async function explainFailure(unit: UnitOfWork, thrown: unknown): Promise<unknown> {
  const error = databaseErrorIn(thrown);
  if (error?.code?.startsWith('23')) return explainViolation(unit, await violationOf(unit, error));
  if (error && isRaised(error)) return explainSimply(thrown);
  // In a trigger or in the application's own SQL, the fault is not the client's.
  if (error?.code === GENERATED_ALWAYS && !error.where && (unit.storing || !unit.hasEntityManager))
    return generatedColumn(unit, error);
  if (error?.code === '44000')
    return new OwnsideError('RULE_VIOLATED', 'The view would not show the row, and so refuses it.', { cause: error });
  return (error && (await remember(blamed, error, () => blameValue(unit, error)))) ?? explainSimply(thrown);
}

/** A view does not say which of its columns are generated. The error has the table's name for the column. */
function generatedColumn({ attempted }: UnitOfWork, error: pg.DatabaseError): OwnsideError {
  const given = attempted.flatMap((draft) => [...draft.given]);
  const inputPath = given.findLast(([{ name }]) => error.message.includes(`"${name}"`))?.[1];
  const subject = inputPath ? `"${inputPath.at(-1)}"` : 'one of the given fields';
  return new OwnsideError('BAD_USER_INPUT', `The database generates ${subject}; leave it out.`, {
    inputPath,
    cause: error,
  });
}

export function violationOf(unit: UnitOfWork, error: pg.DatabaseError): Promise<Violation> {
  return remember(explained, error, () => locate(unit, error));
}

async function locate(unit: UnitOfWork, error: pg.DatabaseError): Promise<Violation> {
  const found = await describeViolation(unit.engine.database, error);
  const candidates = unit.engine.model.entities.filter(({ tables }) =>
    tables
      .map(relationBehind)
      .some((it) => it && it.name === found?.table && (it.schema ?? found.schema) === found.schema),
  );
  // A virtual entity over a table gives way to the table's own.
  candidates.sort((a, b) => Number(a.table.query !== undefined) - Number(b.table.query !== undefined));
  const columnsIn = (entity: Entity): Column[] =>
    (found?.columns ?? []).flatMap((name) => entity.columns.filter((it) => it.name === name));
  const suspects = unit.attempted.filter(
    (draft) =>
      candidates.includes(draft.entity) &&
      !draft.isDeleted &&
      (!draft.stored || !found?.columns.length || columnsIn(draft.entity).some((column) => draft.values.has(column))),
  );
  const quoted = (draft: RowDraft): boolean => isQuoted(error, draft, columnsIn(draft.entity), found?.allColumns ?? []);
  // Of two rows with one unique value, the later is at fault.
  const match = error.code === '23505' ? suspects.findLast(quoted) : suspects.find(quoted);
  // An unread draft lacks the rest of its row, which the error may quote.
  const unread = unit.storing?.step.drafts[0]?.isUnread
    ? suspects.find((it) => it === unit.attempted.at(-1))
    : undefined;
  const culprit = unread ?? match ?? (suspects.length === 1 ? suspects[0] : undefined);
  const entity =
    culprit?.entity ?? candidates.find((it) => columnsIn(it).length === found?.columns.length) ?? candidates[0];
  const allowed = allowedValues(found?.check ?? '');
  return { error, entity, columns: entity ? columnsIn(entity) : [], culprit, allowed };
}

/** The detail holds `(a, b)=(1, 2)` for a key, or the whole failing row, with each value cut to 64 bytes. */
function isQuoted(
  { detail = '', code }: pg.DatabaseError,
  draft: RowDraft,
  columns: readonly Column[],
  order: readonly string[],
): boolean {
  const texts = columns.map((column) => draft.cell(column));
  if (columns.length === 0) return false;
  if (code === '23505' || code === '23503') return detail.includes(`=(${texts.join(', ')})`);
  const all = detail.slice(detail.indexOf('(') + 1, detail.lastIndexOf(')')).split(', ');
  return columns.every((column, index) => {
    const text = texts[index];
    // A comma inside a value hides which value is whose.
    const values = all.length === order.length ? all.filter((_, position) => order[position] === column.name) : all;
    if (text === undefined) return true;
    if (text === null) return values.includes('null');
    if (text.length > 16 || text.includes(', ')) return detail.includes(text.slice(0, 16));
    const { scalar, canonical, element } = column.type;
    return values.some(
      (value) => value === text || (scalar === 'Decimal' && !element && canonical(value) === canonical(text)),
    );
  });
}

function explainViolation(unit: UnitOfWork, { error, entity, columns, culprit, allowed }: Violation): OwnsideError {
  const type = entity?.name ?? 'row';
  const names = entity ? [...new Set(columns.map((column) => pathToColumn(entity, column).join('.')))] : [];
  const fields = names.map((name) => `"${name}"`).join(' and ');
  const inputPath = columns.map((column) => culprit?.given.get(column)).findLast(Boolean) ?? culprit?.path;
  const as = (code: ErrorCode, message: string, path: InputPath | undefined = inputPath): OwnsideError =>
    new OwnsideError(code, message, { inputPath: path?.length ? path : undefined, cause: error });
  if (isRaised(error)) return as('RULE_VIOLATED', error.message);

  const relation = entity && relationsOf(entity).find(({ near }) => sameSet(near, columns));
  // A default that points at nothing is found later, as if someone had written it.
  const tookDefault =
    error.code === '23503' && relation?.deleteRule === 'set default' && !culprit && !unit.hasEntityManager;
  if (tookDefault || LETTING_GO.test(error.where ?? '')) {
    const holder = relation ?? (entity && relationsOf(entity).find(({ near }) => overlaps(near, columns)));
    const parents = unit.attempted.filter((draft) => draft.stored && holder && draft.entity.referrers.includes(holder));
    return restricted(error, holder, parents.length === 1 ? parents[0] : undefined);
  }
  if (error.code === '23505') {
    const countsDeleted = entity?.softDelete && entity.uniques.some((unique) => sameSet(unique, columns));
    const hint = countsDeleted ? ' It may be a deleted one, which keeps its values.' : '';
    return as('CONFLICT', `Another ${type} has the same ${fields || `value under "${error.constraint}"`}.${hint}`);
  }
  if (error.code === '23P01') return as('CONFLICT', `This ${type} conflicts with another under "${error.constraint}".`);
  if (error.code === '23502') return as('BAD_USER_INPUT', `${fields || 'A value'} of this ${type} cannot be null.`);
  if (error.code !== '23503' && error.code !== '23001') {
    const check = error.constraint ? `the check "${error.constraint}"` : 'the bounds of its partitions';
    const isShown = allowed && entity && columns.every((column) => isOpenField(unit, entity, column));
    const hint = isShown ? ` Choose from: ${allowed.map((it) => JSON.stringify(it)).join(', ')}.` : '';
    return as('RULE_VIOLATED', `This ${type} breaks ${check}${fields && ` on ${fields}`}.${hint}`);
  }
  // Both directions of a foreign key share one code; only the message, or the drafts, tell them apart.
  const isEnglish = /^(insert or update|update or delete) on/.test(error.message);
  if (isEnglish ? error.message.startsWith('insert') : culprit && error.code === '23503') {
    return as('NOT_FOUND', relation ? missingTarget(relation) : `This ${type} points at a row that does not exist.`);
  }
  const isBlocked = (draft: RowDraft): boolean =>
    Boolean(
      relation &&
        draft.stored &&
        draft.entity.referrers.includes(relation) &&
        error.detail?.includes(`=(${draft.storedTuple(relation.far).join(', ')})`),
    );
  return restricted(error, relation, unit.attempted.find(isBlocked));
}

/** What a concealed column may hold is not for the viewer to learn. */
function isOpenField({ policy }: UnitOfWork, { members }: Entity, column: Column): boolean {
  return [...members.values()].some(
    (it) => it.kind === 'field' && it.column === column && !it.hidden && policy.onField(it, 'read') === true,
  );
}

function restricted(
  error: pg.DatabaseError,
  relation: Relation | undefined,
  parent: RowDraft | undefined,
): OwnsideError {
  const fact = relation
    ? `This ${relation.target.name} still has ${listName(relation)}`
    : `Rows of "${error.table}" still point at this row`;
  const inputPath = parent?.path.length ? parent.path : undefined;
  return new OwnsideError('RESTRICTED', `${fact}; move or delete them first.`, { inputPath, cause: error });
}

function listName(relation: Relation): string {
  const lists = [...relation.target.members.values()]
    .filter(isInverse)
    .filter((it) => it.relation === relation && !it.where);
  const list = lists.find((it) => !it.via) ?? lists[0];
  return list ? `"${list.name}"` : `${relation.owner.name} rows`;
}
