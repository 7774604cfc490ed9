// A `search` argument on an entity's lists. The operator `matches` needs no option, so it is in the operators' table.
import type { Feature } from '../../model/model.js';
import { assertKnown } from '../../model/suggest.js';
import { searchIndex } from './search-index.js';
import { searchOf } from './search-option.js';
import { searchRows } from './search-rows.js';

export const search: Feature = {
  options: { entity: ['search'] },
  checkOptions: (options, objectAt) => objectAt('search', options.search, ['fields', 'language']),
  declare(declarations) {
    for (const { entity, options } of declarations) entity.search = searchOf(entity, options.search);
  },
  appliesTo: (entity) => entity.search !== undefined,
  checkCatalog({ search, className }, { searchConfigurations }) {
    const what = `a text search configuration of this database, for search.language in expose(${className})`;
    if (search?.language) assertKnown([search.language.toLowerCase()], searchConfigurations, what);
  },
  additions: searchIndex,
  listArguments: {
    search: {
      type: 'String',
      description: 'Keeps the rows with these words, best first unless ordered. Takes "a phrase", or, and -word.',
    },
  },
  shapeList: searchRows,
};
