import {
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLField,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  getNamedType,
  isObjectType,
  Kind,
  visit,
} from 'graphql';
import { collectSubfields } from 'graphql/execution/collectFields.js';
import { getFieldDef } from 'graphql/execution/execute.js';
import type { Reader } from '../../read/reader.js';
import { at, remember } from '../../util/collections.js';
import { type FieldKind, kindOf } from '../field-kind.js';

export interface Request {
  schema: GraphQLSchema;
  fragments: Record<string, FragmentDefinitionNode>;
  /** Only the variables of @skip and @include are read. */
  variableValues: Record<string, unknown>;
  /** The number of selections made so far, by which a cached plan is weighed. */
  selectionCount: number;
}

/** An object with this many more fields counts as one more object. */
const FIELDS_PER_OBJECT = 100;
/** A resolver that loads rows, or that the application wrote, holds promises and costs as much as this many plain fields. */
const FIELDS_PER_RESOLVER = 20;
const CHARACTERS_PER_FIELD = 100;

type Executor = 'planned' | 'standard';

/** What one object costs: in objects, and in plain fields on each executor. */
type Weight = Record<'objects' | Executor, number>;

/** One key of the response, with fragments and directives applied to what is selected under it. */
export class Selection {
  readonly field: GraphQLField<unknown, unknown>;
  readonly fieldKind: FieldKind | undefined;
  private readonly byType = new Map<GraphQLObjectType, Selection[]>();
  private weight: Weight | undefined;

  constructor(
    readonly request: Request,
    parentType: GraphQLObjectType,
    readonly key: string,
    readonly nodes: readonly FieldNode[],
  ) {
    request.selectionCount++;
    this.field = getFieldDef(request.schema, parentType, at(nodes, 0)) as GraphQLField<unknown, unknown>;
    this.fieldKind = kindOf(this.field);
  }

  /** The field that a resolver is called for. graphql-js gives all rows of a list the same `fieldNodes`. */
  static of(reader: Reader, info: GraphQLResolveInfo): Selection {
    return reader.memo(info.fieldNodes, () => {
      const { schema, fragments, variableValues, parentType, path, fieldNodes } = info;
      const request = { schema, fragments, variableValues, selectionCount: 0 };
      return new Selection(request, parentType, String(path.key), fieldNodes);
    });
  }

  get name(): string {
    return this.field.name;
  }

  /** What is selected of a value of one object type. */
  on(type: GraphQLObjectType): readonly Selection[] {
    return remember(this.byType, type, () => {
      const { schema, fragments, variableValues } = this.request;
      const fields = collectSubfields(schema, fragments, variableValues, type, this.nodes);
      return [...fields].map(([key, nodes]) => new Selection(this.request, type, key, nodes));
    });
  }

  /** What is selected under the field; under an abstract type, of any of its object types. */
  get children(): readonly Selection[] {
    const types = this.possibleTypes;
    return types.length === 1 ? this.on(at(types, 0)) : types.flatMap((type) => this.on(type));
  }

  private get possibleTypes(): readonly GraphQLObjectType[] {
    const type = getNamedType(this.field.type);
    return isObjectType(type) ? [type] : 'resolveType' in type ? this.request.schema.getPossibleTypes(type) : [];
  }

  /** Counts some objects of this selection towards the limits, before their fields are resolved. */
  countObjects(reader: Reader, count: number, executor: Executor = 'planned'): void {
    this.weight ??= this.weigh();
    reader.countObjects(count * this.weight.objects);
    reader.countFields(count * this.weight[executor]);
  }

  private weigh(): Weight {
    const heaviest = (costOf: (child: Selection) => number): number =>
      Math.max(0, ...this.possibleTypes.map((it) => this.on(it).reduce((sum, child) => sum + costOf(child), 0)));
    const fields = heaviest(() => 1);
    // V8 keeps an object with very many keys as a hash table, which is slower to fill and to print.
    const forWidth = 2 * Math.max(0, fields - FIELDS_PER_OBJECT);
    return {
      objects: 1 + Math.floor(fields / FIELDS_PER_OBJECT),
      planned: forWidth + heaviest((child) => (child.isDeferred ? child.costPerCall : 1)),
      standard: forWidth + heaviest((child) => child.costPerCall),
    };
  }

  /** The planned executor leaves custom fields and SQL functions to graphql-js. */
  get isDeferred(): boolean {
    return this.fieldKind ? this.fieldKind.kind === 'function' : this.name !== '__typename';
  }

  /** graphql-js coerces a field's literal arguments again for each object. */
  private get costPerCall(): number {
    const isAsync = this.isDeferred || (this.fieldKind !== undefined && 'target' in this.fieldKind);
    let cost = isAsync ? FIELDS_PER_RESOLVER : 1;
    for (const { value } of at(this.nodes, 0).arguments ?? [])
      visit(value, {
        enter(node) {
          cost += node.kind === Kind.STRING ? 1 + node.value.length / CHARACTERS_PER_FIELD : 1;
        },
      });
    return cost;
  }
}
