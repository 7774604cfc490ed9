import {
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLField,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  getNamedType,
  isObjectType,
} from 'graphql';
import { collectSubfields } from 'graphql/execution/collectFields.js';
import { getFieldDef } from 'graphql/execution/execute.js';
import type { Reader } from '../../read/reader.js';
import { at, remember } from '../../util/collections.js';
import { type FieldKind, kindOf } from '../field-kind.js';

export interface Request {
  schema: GraphQLSchema;
  fragments: Record<string, FragmentDefinitionNode>;
  /** Only those of @skip and @include are read. */
  variableValues: Record<string, unknown>;
  /** How many selections have been made for it so far. */
  selectionCount: number;
}

/** An object with this many more fields counts as one more object. */
const FIELDS_PER_OBJECT = 100;

/** One key of the response, with fragments and directives applied to what is selected under it. */
export class Selection {
  readonly request: Request;
  readonly key: string;
  readonly nodes: readonly FieldNode[];
  readonly field: GraphQLField<unknown, unknown>;
  readonly fieldKind: FieldKind | undefined;
  private readonly byType = new Map<GraphQLObjectType, Selection[]>();
  private knownWeight: number | undefined;

  constructor(request: Request, parentType: GraphQLObjectType, key: string, nodes: readonly FieldNode[]) {
    request.selectionCount++;
    this.request = request;
    this.key = key;
    this.nodes = nodes;
    this.field = getFieldDef(request.schema, parentType, at(nodes, 0)) as GraphQLField<unknown, unknown>;
    this.fieldKind = kindOf(this.field);
  }

  /** The field that a resolver is called for. graphql-js gives all rows of a list the same `fieldNodes`. */
  static of(reader: Reader, info: GraphQLResolveInfo): Selection {
    return reader.memo(info.fieldNodes, () => {
      const { schema, fragments, variableValues, parentType, path, fieldNodes } = info;
      return new Selection(
        { schema, fragments, variableValues, selectionCount: 0 },
        parentType,
        String(path.key),
        fieldNodes,
      );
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

  /** What is selected under a field whose type is an object type. */
  get children(): readonly Selection[] {
    const type = getNamedType(this.field.type);
    return isObjectType(type) ? this.on(type) : [];
  }

  /** What each of its objects adds to the size of the response. Aliases can make one object as large as many. */
  get weight(): number {
    this.knownWeight ??= this.weigh();
    return this.knownWeight;
  }

  private weigh(): number {
    const type = getNamedType(this.field.type);
    const types = isObjectType(type) ? [type] : 'resolveType' in type ? this.request.schema.getPossibleTypes(type) : [];
    return 1 + Math.floor(Math.max(0, ...types.map((it) => this.on(it).length)) / FIELDS_PER_OBJECT);
  }
}
