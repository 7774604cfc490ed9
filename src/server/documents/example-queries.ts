import { type GraphQLField, type GraphQLObjectType, type GraphQLSchema, getNamedType, isLeafType } from 'graphql';
import { kindOf } from '../../graphql/field-kind.js';
import { upperFirst } from '../../model/naming/names.js';

type Field = GraphQLField<unknown, unknown>;

function rowFields(list: Field): Field[] {
  const { nodes } = (getNamedType(list.type) as GraphQLObjectType).getFields();
  return Object.values((getNamedType(nodes?.type) as GraphQLObjectType).getFields()).filter(kindOf);
}

function selectionOf(list: Field, indent: string, depth: number): string {
  const fields = rowFields(list);
  const leaves = fields.filter((field) => isLeafType(getNamedType(field.type))).slice(0, 3);
  const inner = depth > 0 ? fields.find((field) => kindOf(field)?.kind === 'list') : undefined;
  const lines = [`${list.name}(first: 5) {`, '  totalCount', '  nodes {', ...leaves.map(({ name }) => `    ${name}`)];
  if (leaves.length === 0) lines.push('    __typename');
  if (inner) lines.push(selectionOf(inner, '    ', depth - 1));
  return [...lines, '  }', '}'].join('\n').replace(/^/gm, indent);
}

/** What GraphiQL opens on: a few root lists, those with inverse lists first. */
export function exampleQueries(schema: GraphQLSchema): string {
  const lists = Object.values(schema.getQueryType()?.getFields() ?? {}).filter(
    (field) => kindOf(field)?.kind === 'root list',
  );
  const hasList = (list: Field): number => Number(rowFields(list).some((field) => kindOf(field)?.kind === 'list'));
  const chosen = lists.sort((a, b) => hasList(b) - hasList(a)).slice(0, 3);
  return chosen.map((list) => `query ${upperFirst(list.name)} {\n${selectionOf(list, '  ', 1)}\n}\n`).join('\n');
}
