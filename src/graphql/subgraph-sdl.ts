import {
  type ConstDirectiveNode,
  type InterfaceTypeDefinitionNode,
  Kind,
  type ObjectTypeDefinitionNode,
  parse,
  print,
  type TypeNode,
  visit,
} from 'graphql';

const LINK = 'extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key", "@shareable"])';
const KEY = directive('@key(fields: "id")');
const SHAREABLE = directive('@shareable');
/** Types that other subgraphs are likely to have too. */
const SHARED_TYPES = ['PageInfo', 'DeletePayload', 'CountPayload'];
const GATEWAY_NAMES = ['_service', '_entities', '_Service', '_Entity', '_Any'];

/** A schema's SDL as a Federation 2 composer is to see it. */
export function subgraphSdl(sdl: string, keyedTypes: ReadonlySet<string>): string {
  const annotated = (type: ObjectTypeDefinitionNode | InterfaceTypeDefinitionNode): unknown => {
    const name = type.name.value;
    if (GATEWAY_NAMES.includes(name)) return null;
    // A gateway would send parts of a payload's `query` to other subgraphs, outside the transaction.
    const fields = type.fields?.filter((it) => !GATEWAY_NAMES.includes(it.name.value) && nameOf(it.type) !== 'Query');
    const directives = keyedTypes.has(name) ? [KEY] : SHARED_TYPES.includes(name) ? [SHAREABLE] : [];
    return { ...type, fields, directives };
  };
  const unlessForGateway = ({ name }: { name: { value: string } }): null | undefined =>
    GATEWAY_NAMES.includes(name.value) ? null : undefined;
  const document = visit(parse(sdl, { noLocation: true }), {
    ObjectTypeDefinition: { leave: annotated },
    InterfaceTypeDefinition: { leave: annotated },
    UnionTypeDefinition: unlessForGateway,
    ScalarTypeDefinition: unlessForGateway,
    // A gateway that accepted @dryRun and did not pass it on would commit.
    DirectiveDefinition: ({ name }) => (name.value === 'dryRun' ? null : undefined),
  });
  return `${LINK}\n\n${print(document)}\n`;
}

function nameOf(type: TypeNode): string {
  return type.kind === Kind.NAMED_TYPE ? type.name.value : nameOf(type.type);
}

function directive(text: string): ConstDirectiveNode | undefined {
  return (parse(`type T ${text}`, { noLocation: true }).definitions[0] as ObjectTypeDefinitionNode).directives?.[0];
}
