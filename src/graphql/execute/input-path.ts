import { type ASTNode, type DocumentNode, type GraphQLError, Kind, visit } from 'graphql';
import type { InputPath } from '../../model/errors.js';

/** Where, among a field's arguments, is the value that graphql-js refused while validating or reading variables. */
export function inputPathOf(error: GraphQLError, document: DocumentNode): InputPath | undefined {
  const [culprit] = error.nodes ?? [];
  const variable = culprit?.kind === Kind.VARIABLE_DEFINITION ? culprit.variable.name.value : undefined;
  let found: (string | number)[] | undefined;
  visit(document, {
    VariableDefinition: () => false,
    Directive: () => false,
    enter(node, key, parent, path, ancestors) {
      const isCulprit =
        variable === undefined ? node === culprit : node.kind === Kind.VARIABLE && node.name.value === variable;
      if (!isCulprit || found) return;
      const line = [...ancestors, parent, node] as (ASTNode | readonly ASTNode[])[];
      const steps = line.flatMap((it, index): (string | number)[] => {
        if (!('kind' in it)) return [];
        if (it.kind === Kind.ARGUMENT || it.kind === Kind.OBJECT_FIELD) return [it.name.value];
        return it.kind === Kind.LIST && it !== node ? [Number(path[index + 1] ?? key)] : [];
      });
      if (steps.length > 0) found = steps;
    },
  });
  // Inside a variable, the place is given only in the message, as in `at "input.lines[2].price"`.
  const inside = variable && new RegExp(` at "${variable}([\\w.[\\]]+)"; `).exec(error.message)?.[1];
  const rest = (inside || '').match(/\w+/g)?.map((step) => (/^\d+$/.test(step) ? Number(step) : step)) ?? [];
  return found && [...found, ...rest];
}
