import { SetupError } from '../../model/errors.js';
import type { Feature } from '../../model/model.js';
import { assertKnown } from '../../model/suggest.js';
import { isRecord } from '../../util/collections.js';

const MEMBER_OPTIONS = ['name', 'description', 'readOnly', 'optional', 'access', 'createOnly'];
const FIELD_OPTIONS = [
  ...MEMBER_OPTIONS,
  'hidden',
  'validate',
  'scalar',
  'baseType',
  'enum',
  'formerName',
  'sequence',
  'utc',
];
const RELATION_OPTIONS = [
  ...MEMBER_OPTIONS,
  'inverse',
  'shortcut',
  'formerShortcut',
  'formerField',
  'lists',
  'orphans',
];
const REFERENCE_OPTIONS = ['target', 'from', 'to', 'when', 'deleteRule'];
const ENTITY_OPTIONS =
  'name description rootFields readOnly writable key unique fields relations references access rowSecurity validate';

/** Checks that the options at a path are an object with only known names, and gives them. */
export type ObjectAt = (path: string, value: unknown, known?: readonly string[]) => Record<string, unknown>;

/**
 * An `access` that was misspelt, or was a rule in place of an object of rules, would serve what it meant to hide.
 * `holder` is where the options were written, such as `expose(Book)`.
 */
export function checkEntityOptions(holder: string, given: unknown, features: readonly Feature[]): void {
  const added = (kind: 'entity' | 'field' | 'relation'): string[] => features.flatMap((it) => it.options?.[kind] ?? []);
  const objectAt: ObjectAt = (path, value, known) => {
    const place = path ? `${path} in ${holder}` : holder;
    if (value === undefined || value === null) return {};
    if (!isRecord(value))
      throw new SetupError(`${place} must be an object${known ? `, with any of: ${known.join(', ')}` : ''}.`);
    if (known) assertKnown(Object.keys(value), known, `an option of ${place}`);
    return value;
  };
  const options = objectAt('', given, [...ENTITY_OPTIONS.split(' '), ...added('entity')]);
  objectAt('rootFields', options.rootFields, ['one', 'many']);
  objectAt('access', options.access, ['read', 'create', 'update', 'delete']);
  for (const feature of features) feature.checkOptions?.(options, objectAt);
  const groups = {
    fields: [...FIELD_OPTIONS, ...added('field')],
    relations: [...RELATION_OPTIONS, ...added('relation')],
    references: [...RELATION_OPTIONS, ...added('relation'), ...REFERENCE_OPTIONS],
  };
  for (const [group, known] of Object.entries(groups)) {
    for (const [name, member] of Object.entries(objectAt(group, options[group])))
      objectAt(`${group}.${name}.access`, objectAt(`${group}.${name}`, member, known).access, ['read', 'write']);
  }
}
