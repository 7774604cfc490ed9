import { familyOf } from '../../model/entities.js';
import { type Functions, isPlainMember, type Returned, type SqlFunction } from '../../model/functions.js';
import type { Entity, Tuple } from '../../model/model.js';
import { freeName, upperFirst } from '../../model/naming/names.js';
import { objectTypeName } from '../../model/naming/type-names.js';
import { resolveCall, resolveFunction, resolveResult } from '../resolve/functions.js';
import { resolveField } from '../resolve/resolvers.js';
import type { EntityTypes } from './entity-types.js';
import { QUERY_FIELD } from './payload-types.js';
import type { FieldSpec, InputSpecs, Registry, TypeRef } from './registry.js';
import { valueUse } from './scalars.js';

/** Call this once the resolvers are defined, since a function's names give way to the resolvers' names. */
export function addFunctionFields(
  types: EntityTypes,
  { served, enums }: Functions,
  { queries, mutations }: Record<'queries' | 'mutations', readonly string[]>,
): void {
  const { registry } = types;
  for (const enumType of enums) enumType.name = registry.newTypeName(enumType.name, ['Filter', 'ListFilter']);
  for (const fn of served) {
    const isMutation = fn.volatility === 'volatile';
    const roots = isMutation ? mutations : queries;
    const parents = fn.owner ? typeNamesOf(fn.owner.entity) : roots;
    const spec = (): FieldSpec<never> => (isMutation ? mutationField(types, fn) : readingField(types, fn));
    for (const parent of parents) registry.newFields(parent, { [fn.name]: spec });
  }
}

function typeNamesOf(entity: Entity): string[] {
  return [
    ...new Set(familyOf(entity).flatMap((type) => [type.name, ...(type.abstract ? [] : [objectTypeName(type)])])),
  ];
}

function readingField(types: EntityTypes, fn: SqlFunction): FieldSpec<never> {
  const { description, subject } = fn;
  const result = resultField(types, fn);
  if (subject && isPlainMember(fn))
    return { ...result, description, fieldKind: subject, resolve: resolveField(subject) };
  const own = argumentsOf(types.registry, fn, result.args);
  return {
    ...result,
    description,
    required: result.required && !subject?.access,
    args: { ...own, ...result.args },
    fieldKind: { kind: 'function', subject },
    resolve: resolveFunction(fn, Object.keys(own)),
  };
}

function mutationField(types: EntityTypes, fn: SqlFunction): FieldSpec<never> {
  const { registry } = types;
  const type = registry.object<never>(registry.newTypeName(`${upperFirst(fn.name)}Payload`), {
    description: `The result of \`${fn.name}\`.`,
    fields: () => ({
      result: { ...resultField(types, fn), description: 'What the function returned.', resolve: resolveResult(fn) },
      query: QUERY_FIELD,
    }),
  });
  const args = argumentsOf(registry, fn);
  return { type, required: true, description: fn.description, args, resolve: resolveCall(fn, Object.keys(args)) };
}

/** A connection's own arguments keep their names. */
function argumentsOf(registry: Registry, { parameters, isStrict }: SqlFunction, others: InputSpecs = {}): InputSpecs {
  const taken = new Set(Object.keys(others));
  return Object.fromEntries(
    parameters.map(({ name, type, hasDefault }) => [
      freeName(taken, taken.has(name) ? `${name}Arg` : name),
      {
        ...valueUse(registry, type),
        required: isStrict && !hasDefault,
        description: hasDefault ? 'Left out, it has its default.' : 'It must be given.',
      },
    ]),
  );
}

function resultField(types: EntityTypes, fn: SqlFunction): Omit<FieldSpec<unknown>, 'resolve'> {
  const { returns, isSet } = fn;
  switch (returns.kind) {
    case 'row':
      return isSet ? types.connection(returns.entity) : { type: types.output(returns.entity) };
    case 'record':
      return { type: recordType(types.registry, fn, returns), list: isSet, required: isSet };
    case 'value': {
      const use = valueUse(types.registry, returns.type);
      if (!isSet) return use;
      // A field's type has one list around it at most.
      return { type: use.list ? 'JSON' : use.type, list: 'of nullables', required: true };
    }
    default:
      return { type: 'Boolean' };
  }
}

function recordType(registry: Registry, fn: SqlFunction, { fields }: Returned & { kind: 'record' }): TypeRef {
  const stem = fn.volatility === 'volatile' ? 'Result' : 'Record';
  const name = registry.newTypeName(`${fn.owner?.entity.name ?? ''}${upperFirst(fn.name)}${stem}`);
  const specs = fields.map(({ name, type }, index): [string, FieldSpec<{ cells: Tuple }>] => [
    name,
    {
      ...valueUse(registry, type),
      description: `The function's \`${name}\`.`,
      resolve: ({ cells: { [index]: cell = null } }) => (cell === null ? null : type.fromText(cell)),
    },
  ]);
  return registry.object(name, { description: `What \`${fn.name}\` gives.`, fields: () => Object.fromEntries(specs) });
}
