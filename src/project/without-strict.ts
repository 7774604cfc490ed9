import type { GraphQLSchema } from 'graphql';
import type { Placer } from '../catalog/advice/advice.js';
import { kindOf } from '../graphql/field-kind.js';
import { allowsDryRun } from '../graphql/resolve/custom-fields.js';
import { isWritable } from '../graphql/types/write-inputs.js';
import type { UnsafeInput } from '../orm/to-model/unsafe-inputs.js';
import type { Opened } from './project.js';

/** The sections of `check` that list each place where `strict` would matter. */
export function findWithoutStrict(
  { application: { model }, options, isEmbedded }: Opened,
  schema: GraphQLSchema,
  place: Placer,
): Record<string, string[]> {
  if (options.strict) return {};
  const mutations = schema.getMutationType()?.getFields() ?? {};
  const customMutations = Object.values(mutations).filter((field) => !kindOf(field) && !allowsDryRun(field));
  const functions = (model.functions?.served ?? []).filter(
    ({ volatility, dryRun, name }) => volatility === 'volatile' && !dryRun && name in mutations,
  );
  const inputs = (wanted: UnsafeInput['reason']): string[] =>
    model.unsafeInputs
      .filter(({ reason, entity }) => reason === wanted && !options.readOnly && !entity.internal && isWritable(entity))
      .map(({ entity, path, property }) => {
        const kind = entity.properties.get(property)?.kind === 'relation' ? 'relations' : 'fields';
        const keep = place(entity, `{ ${kind}: { ${property}: { readOnly: false } } }`);
        return `${entity.name}.${path} is an input; set strict: true, or keep the input with ${keep}.`;
      });
  return {
    'Without strict, @dryRun gives these results and spends nothing': [
      ...customMutations.map(
        ({ name }) =>
          `Mutation.${name} takes @dryRun; set strict: true, or allow it with extensions: { dryRun: true }.`,
      ),
      ...functions.map(
        ({ signature }) =>
          `${signature} takes @dryRun; set strict: true, or allow it with functions: { ${JSON.stringify(signature)}: { dryRun: true } }.`,
      ),
    ],
    'Without strict, clients can write these hidden fields': inputs('hidden'),
    'Without strict, clients can choose these keys that the database draws': inputs('drawn key'),
    'Without strict, production falls back to the embedded database': isEmbedded
      ? ['No database URL is set; set strict: true, so that NODE_ENV=production needs one.']
      : [],
  };
}
