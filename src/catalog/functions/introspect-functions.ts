import { familyOf, relationBehind } from '../../model/entities.js';
import { SetupError } from '../../model/errors.js';
import {
  type FunctionChoice,
  type FunctionOptions,
  type Functions,
  isPlainMember,
  type RowType,
  type SqlFunction,
} from '../../model/functions.js';
import type { Column, Entity, Field } from '../../model/model.js';
import { camelCase, isGraphQLName, singular } from '../../model/naming/names.js';
import { tableName } from '../../model/quote.js';
import { assertKnown } from '../../model/suggest.js';
import { valueType } from '../../model/values/value-type.js';
import { wholeRow } from '../../sql/calls.js';
import { groupBy, isRecord, withoutUndefined } from '../../util/collections.js';
import type { Catalog } from '../catalog.js';
import type { CatalogFunction } from '../queries/read-functions.js';
import { FunctionTypes, Unservable } from './function-types.js';

export interface FunctionSettings {
  choice: FunctionChoice;
  /** By default, the schemas of the entities' tables. */
  schemas?: readonly string[];
  /** Whether a function with no `access` may be called. */
  isOpen: boolean;
}

const RESERVED_MEMBERS = ['id', 'and', 'or', 'not'];
const NOT_FUNCTIONS = {
  p: 'it is a procedure, which may commit; wrap its work in a function',
  a: 'it is an aggregate; call it in a function or a view',
  w: 'it is a window function; call it in a function or a view',
};

const signatureOf = ({ schema, name, inputs }: CatalogFunction): string => `${schema}.${name}(${inputs})`;

/** The names by which the options may mean a function, the most exact first. */
function keysOf(it: CatalogFunction): string[] {
  return [signatureOf(it), `${it.name}(${it.inputs})`, `${it.schema}.${it.name}`, it.name];
}

/** Describes the chosen functions, and gives the entities those that are plain members. */
export function introspectFunctions(
  { functions = [], types, searchPath: path }: Catalog,
  entities: readonly Entity[],
  { choice, schemas: given, isOpen }: FunctionSettings,
): Functions {
  const schemas = given ?? entities.flatMap(({ table }) => relationBehind(table)?.schema ?? path.slice(0, 1));
  const { '*': others = false, ...named } = isRecord(choice) ? choice : { '*': choice };
  assertKnown(Object.keys(named), [...new Set(functions.flatMap(keysOf))], 'a function of this database');
  for (const [name, options] of Object.entries({ ...named, '*': others })) checkOptions(name, options);

  const isNear = (it: CatalogFunction): boolean => schemas.includes(it.schema);
  const nearNames = new Set(functions.filter(isNear).map(({ name }) => name));
  const shapes = new FunctionTypes(types, entities, path);
  const notes: string[] = [];
  const candidates = functions.flatMap((it): SqlFunction[] => {
    // A bare name means another schema's function only where the served ones have none.
    const keys = keysOf(it).filter((key) => isNear(it) || !nearNames.has(it.name) || key.startsWith(`${it.schema}.`));
    const key = keys.find((each) => Object.hasOwn(named, each));
    if (key === undefined ? !isNear(it) || it.isAuxiliary : named[key] === false) return [];
    const options = key === undefined ? others : named[key];
    try {
      const fn = introspectFunction(it, shapes, {
        access: isOpen,
        ...(isRecord(options) && withoutUndefined(options)),
      });
      if (options) return [fn];
      throw new Unservable('add --functions, or name it under "functions"');
    } catch (error) {
      if (!(error instanceof Unservable)) throw error;
      notes.push(`${signatureOf(it)} is not served: ${error.message}.`);
      return [];
    }
  });
  const served = withFreeNames(candidates, notes);
  for (const fn of served) if (fn.owner) addSubject(fn, fn.owner);
  return { served, enums: shapes.newEnums, notes };
}

function checkOptions(key: string, options: FunctionOptions | boolean): void {
  if (typeof options === 'boolean') return;
  if (!isRecord(options)) throw new SetupError(`functions.${key} takes true, false or { name, access, dryRun }.`);
  assertKnown(Object.keys(options), ['name', 'access', 'dryRun'], `an option of functions.${key}`);
  if (options.name !== undefined && !(typeof options.name === 'string' && isGraphQLName(options.name)))
    throw new SetupError(`"${options.name}" in functions.${key} is not a valid GraphQL name.`);
}

function introspectFunction(
  it: CatalogFunction,
  shapes: FunctionTypes,
  { name, access = false, dryRun }: FunctionOptions,
): SqlFunction {
  const { kind, volatility, isStrict, isSet } = it;
  if (kind !== 'f') throw new Unservable(NOT_FUNCTIONS[kind]);
  if (!it.isExecutable) throw new Unservable('this role may not call it; GRANT EXECUTE on it');
  const first = it.parameters.find(({ mode }) => 'ibv'.includes(mode));
  const owner = first && volatility !== 'volatile' ? shapes.rowType(first.typeId) : undefined;
  const [parameters, returns] = [shapes.parameters(it, owner ? 1 : 0), shapes.returned(it)];
  if (returns.kind === 'nothing' && volatility !== 'volatile')
    throw new Unservable('it neither returns nor changes anything');
  const signature = signatureOf(it);
  if (!owner && ![access].flat().every((rule) => typeof rule === 'boolean' || typeof rule === 'function'))
    throw new SetupError(
      `The "access" of ${signature} is no rule for a function without a row; give true, or a function from the viewer to true or false.`,
    );
  return {
    name: name ?? (owner ? withoutTable(it.name, owner.entity) : camelCase(it.name)),
    description: it.comment ?? `The function \`${it.name}\`.`,
    sql: tableName(it),
    signature,
    volatility,
    isStrict,
    owner,
    parameters,
    returns,
    isSet,
    access,
    dryRun: dryRun === true,
  };
}

function withoutTable(name: string, { table }: Entity): string {
  const wordsOf = (identifier: string): string => identifier.replace(/([a-z\d])([A-Z])/g, '$1_$2');
  const [words, noun] = [wordsOf(name), wordsOf(relationBehind(table)?.name ?? '').toLowerCase()];
  const prefix = [noun, singular(noun)].find((it) => words.toLowerCase().startsWith(`${it}_`));
  return camelCase((prefix && words.slice(prefix.length + 1)) || name);
}

/** Overloads have no order to choose by, so none of them gets the name. */
function withFreeNames(functions: readonly SqlFunction[], notes: string[]): SqlFunction[] {
  const placeOf = ({ owner, volatility, name }: SqlFunction): string =>
    `${owner?.entity.name ?? (volatility === 'volatile' ? 'Mutation' : 'Query')}.${name}`;
  const byPlace = groupBy(functions, placeOf);
  return functions.filter((fn) => {
    const family = fn.owner ? familyOf(fn.owner.entity) : [];
    const isMember = family.some(({ members }) => members.has(fn.name) || RESERVED_MEMBERS.includes(fn.name));
    if (!isMember && byPlace.get(placeOf(fn))?.length === 1) return true;
    const fix = `functions: { ${JSON.stringify(fn.signature)}: { name: 'otherName' } }`;
    const reason = isMember ? 'is taken' : 'is wanted by another function too';
    notes.push(`${fn.signature} is not served: ${placeOf(fn)} ${reason}; name it with ${fix}.`);
    return false;
  });
}

function addSubject(fn: SqlFunction, owner: RowType): void {
  const { entity } = owner;
  const computed = (type: Column['type'], expression: (alias: string) => string): Column => ({
    name: `${fn.name}()`,
    table: entity.table,
    type,
    expression,
    nullable: true,
    hasDefault: true,
    readOnly: true,
  });
  const column =
    fn.returns.kind === 'value' && isPlainMember(fn)
      ? computed(fn.returns.type, (alias) => `${fn.sql}(${wholeRow(owner, alias)})`)
      : computed(valueType('text'), (alias) => `(${wholeRow(owner, alias)})::text`);
  const subject: Field = {
    kind: 'field',
    name: fn.name,
    property: fn.name,
    description: fn.description,
    column,
    columns: isPlainMember(fn) || entity.key.length === 0 ? [column] : entity.key,
    wholeRow: isPlainMember(fn) ? undefined : column,
    nullable: true,
    required: false,
    readOnly: true,
    hidden: false,
    isFunction: true,
    access: fn.access === true ? undefined : { read: fn.access },
  };
  fn.subject = subject;
  if (isPlainMember(fn)) for (const type of familyOf(entity)) type.members.set(fn.name, subject);
}
