// The application's own fields in a planned response.
import {
  type ExecutionArgs,
  type ExecutionResult,
  execute,
  type FieldNode,
  GraphQLError,
  GraphQLList,
  GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLSchema,
  getNamedType,
  getNullableType,
  isAbstractType,
  isListType,
  isNonNullType,
  Kind,
  type OperationDefinitionNode,
} from 'graphql';
import { at, remember } from '../../model/collections.js';
import type { InputPath } from '../../model/errors.js';
import type { Selection } from '../selection.js';
import type { Output } from './leaves.js';
import type { Plan } from './plans.js';

/** Custom fields that some objects of one level still lack. */
export interface Hole {
  type: GraphQLObjectType;
  selections: readonly Selection[];
  sources: readonly unknown[];
  outputs: readonly Output[];
}

/** An object's errors, with paths that start at it, and whether one of them made it null. */
interface Damage {
  errors: GraphQLError[];
  isNull: boolean;
}

export async function fillHoles(
  args: ExecutionArgs,
  operation: OperationDefinitionNode,
  plan: Plan,
  data: Output,
  holes: readonly Hole[],
): Promise<ExecutionResult> {
  const damaged = new Map<Output, Damage>();
  const damageOf = (output: Output): Damage => remember(damaged, output, (): Damage => ({ errors: [], isNull: false }));
  const results = await Promise.all(holes.map((hole) => runHole(args, operation, hole)));
  for (const [index, { outputs }] of holes.entries()) {
    const result = at(results, index);
    for (const [row, values] of (result.data as { rows: (Output | null)[] }).rows.entries()) {
      if (values) Object.assign(at(outputs, row), values);
      else damageOf(at(outputs, row)).isNull = true;
    }
    for (const error of result.errors ?? []) damageOf(at(outputs, Number(error.path?.[1]))).errors.push(error);
  }
  if (damaged.size === 0) return { data };
  const errors: GraphQLError[] = [];
  return { errors, data: new Repair(damaged, errors).object(data, plan.roots, []) };
}

const holeSchemas = new WeakMap<GraphQLObjectType, GraphQLSchema>();

/** Runs `{ rows { …the custom fields } }` against the same schema, with a root that lists the hole's objects. */
async function runHole(
  args: ExecutionArgs,
  operation: OperationDefinitionNode,
  { type, selections, sources }: Hole,
): Promise<ExecutionResult> {
  const schema = remember(holeSchemas, type, () => {
    const root = new GraphQLObjectType({ name: 'Hole', fields: { rows: { type: new GraphQLList(type) } } });
    return Object.create(args.schema, { getRootType: { value: () => root } }) as GraphQLSchema;
  });
  const rows: FieldNode = {
    kind: Kind.FIELD,
    name: { kind: Kind.NAME, value: 'rows' },
    selectionSet: { kind: Kind.SELECTION_SET, selections: selections.flatMap(({ nodes }) => nodes) },
  };
  const definitions = [
    { ...operation, selectionSet: { kind: Kind.SELECTION_SET, selections: [rows] } } as const,
    ...args.document.definitions.filter(({ kind }) => kind === Kind.FRAGMENT_DEFINITION),
  ];
  return execute({
    ...args,
    schema,
    document: { kind: Kind.DOCUMENT, definitions },
    rootValue: { rows: sources.map((it) => it ?? {}) },
  });
}

/** Walks the response to give errors their full paths, and to carry each null up to a field that allows it. */
class Repair {
  private readonly damaged: ReadonlyMap<Output, Damage>;
  private readonly errors: GraphQLError[];

  constructor(damaged: ReadonlyMap<Output, Damage>, errors: GraphQLError[]) {
    this.damaged = damaged;
    this.errors = errors;
  }

  object(output: Output, selections: readonly Selection[], path: InputPath): Output | null {
    const damage = this.damaged.get(output);
    for (const { message, nodes, originalError, path: inner = [] } of damage?.errors ?? []) {
      this.errors.push(new GraphQLError(message, { nodes, originalError, path: [...path, ...inner.slice(2)] }));
    }
    if (damage?.isNull) return null;
    for (const [key, value] of Object.entries(output)) {
      // Validation has made sure that the fields under one key agree in their nullability, whatever their type.
      const same = selections.filter((selection) => selection.key === key && selection.role);
      if (!same[0] || value === null) continue;
      const children = same.flatMap(childrenOfAnyType);
      if (children.length === 0) continue;
      output[key] = this.value(value, same[0].field.type, children, [...path, key]);
      if (output[key] === null && isNonNullType(same[0].field.type)) return null;
    }
    return output;
  }

  private value(value: unknown, type: GraphQLOutputType, selections: readonly Selection[], path: InputPath): unknown {
    if (!isListType(getNullableType(type))) return this.object(value as Output, selections, path);
    // A generated list has no place for null.
    const items = value as Output[];
    return items.every((item, index) => this.object(item, selections, [...path, index])) ? items : null;
  }
}

function childrenOfAnyType(selection: Selection): readonly Selection[] {
  const type = getNamedType(selection.field.type);
  return isAbstractType(type)
    ? selection.request.schema.getPossibleTypes(type).flatMap((it) => selection.on(it))
    : selection.children;
}
