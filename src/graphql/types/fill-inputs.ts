import {
  type GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLList,
  GraphQLNonNull,
  type GraphQLSchema,
} from 'graphql';
import type { InputSpecs, TypeUse } from './registry.js';

const NO_EXTENSIONS = Object.freeze(Object.create(null));

/** Gives the generated input types, which Pothos has built empty, their fields. */
export function fillInputs(schema: GraphQLSchema, inputs: ReadonlyMap<string, InputSpecs>): void {
  const typeOf = ({ type, list, required }: TypeUse): GraphQLInputType => {
    const named = schema.getType(typeof type === 'string' ? type : type.name) as GraphQLInputObjectType;
    const nullable = list ? new GraphQLList(list === true ? new GraphQLNonNull(named) : named) : named;
    return required ? new GraphQLNonNull(nullable) : nullable;
  };
  for (const [typeName, specs] of inputs) {
    const fields = (schema.getType(typeName) as GraphQLInputObjectType).getFields();
    for (const [name, spec] of Object.entries(specs)) {
      fields[name] = {
        name,
        description: spec.description,
        type: typeOf(spec),
        defaultValue: undefined,
        deprecationReason: undefined,
        extensions: NO_EXTENSIONS,
        astNode: undefined,
      };
    }
  }
}
