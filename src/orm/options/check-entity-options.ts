import { SetupError } from '../../model/errors.js';
import { assertKnown } from '../../model/suggest.js';
import { isRecord } from '../../util/collections.js';

const MEMBER_OPTIONS = ['name', 'description', 'readOnly', 'optional', 'access', 'preset', 'createOnly'];
const FIELD_OPTIONS = [...MEMBER_OPTIONS, 'hidden', 'validate', 'scalar', 'baseType', 'enum', 'formerName', 'sequence'];
const RELATION_OPTIONS = [
  ...MEMBER_OPTIONS,
  'inverse',
  'shortcut',
  'formerShortcut',
  'formerField',
  'lists',
  'orphans',
  'raisesVersion',
];
const REFERENCE_OPTIONS = [...RELATION_OPTIONS, 'target', 'from', 'to', 'when', 'deleteRule'];
const ENTITY_OPTIONS =
  'name description rootFields readOnly writable key unique fields relations references access rowSecurity validate rules search softDelete';

/**
 * An `access` that was misspelt, or was a rule in place of an object of rules, would serve what it meant to hide.
 * `holder` is where the options were written, such as `expose(Book)`.
 */
export function checkEntityOptions(holder: string, given: unknown): void {
  const objectAt = (path: string, value: unknown, known?: readonly string[]): Record<string, unknown> => {
    const place = path ? `${path} in ${holder}` : holder;
    if (value === undefined || value === null) return {};
    if (!isRecord(value))
      throw new SetupError(`${place} must be an object${known ? `, with any of: ${known.join(', ')}` : ''}.`);
    if (known) assertKnown(Object.keys(value), known, `an option of ${place}`);
    return value;
  };
  const options = objectAt('', given, ENTITY_OPTIONS.split(' '));
  objectAt('rootFields', options.rootFields, ['one', 'many']);
  objectAt('search', options.search, ['fields', 'language']);
  objectAt('access', options.access, ['read', 'create', 'update', 'delete']);
  const groups = {
    rules: ['lists', 'check'],
    fields: FIELD_OPTIONS,
    relations: RELATION_OPTIONS,
    references: REFERENCE_OPTIONS,
  };
  for (const [group, known] of Object.entries(groups)) {
    for (const [name, member] of Object.entries(objectAt(group, options[group])))
      objectAt(`${group}.${name}.access`, objectAt(`${group}.${name}`, member, known).access, ['read', 'write']);
  }
}
