import { isDeepStrictEqual } from 'node:util';
import { SetupError } from '../../model/errors.js';
import type { EntityOptions } from './expose.js';

type Options = Record<string, unknown>;

/** The options that hold options for each of several members. */
export const MEMBER_GROUPS = ['fields', 'relations', 'references'];

/** The options that judge or fill a write or a read, and may hold code. */
export const GUARDS = ['access', 'preset', 'validate', 'rules'];

/** Merges two sets of one entity's options. `settle` chooses the value of an option that both sets give. */
export function mergeOptions<T extends object>(
  first: T,
  second: T,
  settle: (path: readonly string[], first: unknown, second: unknown) => unknown,
  path: readonly string[] = [],
): T {
  const merged = new Map(Object.entries(first));
  for (const [name, value] of Object.entries(second)) {
    const [earlier, here] = [merged.get(name), [...path, name]];
    const holdsOptions = here.length < 3 && MEMBER_GROUPS.includes(here[0] as string);
    if (earlier === undefined || value === undefined) merged.set(name, earlier ?? value);
    else merged.set(name, holdsOptions ? mergeOptions(earlier, value, settle, here) : settle(here, earlier, value));
  }
  return Object.fromEntries(merged) as T;
}

/** Refuses an option with two values. A guard may not even be repeated: removing one copy would not lift it. */
export function mergeExposed(className: string, first: EntityOptions, second: EntityOptions): EntityOptions {
  const merged = mergeOptions(first, second, (path, a, b) => {
    const option = path.at(-1) as string;
    const isSame = option === 'target' ? (a as () => unknown)() === (b as () => unknown)() : isDeepStrictEqual(a, b);
    if (isSame && !GUARDS.includes(option)) return a;
    throw new SetupError(
      `${className} has the option ${path.join('.')} twice; keep it in one expose() call, or under "tables" alone.`,
    );
  });
  // To the user each foreign key is a relation, however it had to be declared.
  const { references = {}, relations = {} } = merged;
  const [name] = Object.keys(relations).filter((it) => Object.hasOwn(references, it));
  if (name === undefined) return merged;
  const { [name]: moved, ...rest } = relations;
  return mergeExposed(className, { ...merged, relations: rest }, { references: { [name]: moved } } as Options);
}
