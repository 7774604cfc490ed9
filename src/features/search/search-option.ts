import { SetupError, show } from '../../model/errors.js';
import type { Entity, Field, Search } from '../../model/model.js';
import { assertKnown } from '../../model/suggest.js';
import type { SearchOptions } from '../../orm/options/expose.js';

/** The language is written into the SQL, since an index serves only the configuration that it names. */
const CONFIGURATION_NAME = /^([A-Za-z_]\w*\.)?[A-Za-z_]\w*$/;

/** An entity's `search` option, checked. A subtype without one has its base's. */
export function searchOf(entity: Entity, options: SearchOptions | undefined): Search | undefined {
  if (options === undefined) return entity.base?.search;
  const place = `in expose(${entity.className})`;
  const { fields: names, language } = options ?? {};
  if (!Array.isArray(names) || names.length === 0)
    throw new SetupError(`search ${place} needs the properties to look through, as in { fields: ['title'] }.`);
  if (language !== undefined && (typeof language !== 'string' || !CONFIGURATION_NAME.test(language))) {
    throw new SetupError(
      `search.language ${place} takes a text search configuration such as 'english', but got ${show(language)}.`,
    );
  }
  assertKnown(names, [...entity.properties.keys()], `a property of ${entity.className}, in its search option`);
  const fields = [...new Set(names)].map((name): Field => {
    const member = entity.properties.get(name);
    const type = member?.kind === 'field' ? (member.column.type.stored ?? member.column.type) : undefined;
    if (member?.kind === 'field' && (type?.isText || type?.sql === 'tsvector')) return member;
    throw new SetupError(`search.fields ${place} takes text and tsvector properties, and "${name}" is neither.`);
  });
  return { fields, language };
}
