import { tableName } from '../../model/quote.js';
import { groupBy } from '../../util/collections.js';
import type { CatalogColumn, CatalogSequence, CatalogTable } from '../catalog.js';
import {
  type Convention,
  isInteger,
  isTimestamp,
  type Neighbours,
  nounOf,
  unfilledKeyOf,
  withAssumedKey,
  withTraits,
} from './convention.js';
import { isCollection, ownerKeyOf } from './hibernate-owners.js';

/** Sequences that serve all entities: Hibernate's own before version 6, and JHipster's. */
const SHARED_SEQUENCES = ['hibernate_sequence', 'sequence_generator'];

/** Beside a column that is named for locking, one called `version` is data. */
const VERSION_NAMES = [/^opt_?lock(_?version)?$/i, /^lock_?version$/i, /^version$/i];

/** "FK", then a digest of the names in base 35. */
const GENERATED_NAME = /^fk(?=.*\d)[\da-z]{22,25}$/i;

export const hibernate: Convention = {
  isRecognised: (schema) =>
    sequencesOf(schema).size > 0 ||
    schema.tables.some(({ foreignKeys }) => foreignKeys.some(({ name }) => GENERATED_NAME.test(name))),
  adapt(schema) {
    const sequences = sequencesOf(schema);
    return schema.tables.map((table) => {
      const [key, sequence] = [unfilledKeyOf(table), sequences.get(table)];
      const version = versionOf(table);
      const ownerKey = version ? undefined : ownerKeyOf(table, schema.tables);
      const foreignKeys = table.foreignKeys.map((it) => (it === ownerKey ? { ...it, leadsToOwner: true } : it));
      const keyed = isCollection(table) ? withAssumedKey(table, table.columns) : table;
      return withTraits({ ...keyed, foreignKeys }, (column) => {
        if (column === version) return 'version';
        if (column !== key) return column.name.toLowerCase() === 'dtype' && 'discriminator';
        if (sequence) return { sequence: tableName(sequence) };
        return /^(uuid|character( varying)?\(36\))$/.test(column.baseType) && 'uuid';
      });
    });
  },
};

/** A version column that is part of a key or a unique constraint is data, such as a document's revision. */
function versionOf({ indexes, columns }: CatalogTable): CatalogColumn | undefined {
  const isUnique = ({ name }: CatalogColumn): boolean => indexes.some((it) => it.isUnique && it.columns.includes(name));
  const candidates = columns.filter((column) => (isInteger(column) || isTimestamp(column)) && !isUnique(column));
  return VERSION_NAMES.flatMap((pattern) => candidates.filter(({ name }) => pattern.test(name)))[0];
}

/**
 * Hibernate takes one value of a sequence for a whole block of keys, and that value is itself in the block.
 * So a value that ownside draws is in no block of Hibernate's.
 */
function sequencesOf({ tables, sequences }: Neighbours): Map<CatalogTable, CatalogSequence> {
  const byName = groupBy(sequences, ({ name }) => name.toLowerCase());
  const named = (name: string): CatalogSequence | undefined => byName.get(name.toLowerCase())?.[0];
  const implicit = new Set(tables.map(({ name }) => named(`${name}_seq`)));
  const chosen = groupBy(
    sequences.filter((it) => !it.fillsColumn && !implicit.has(it) && !SHARED_SEQUENCES.includes(it.name)),
    ({ name }) => subjectOf(name),
  );
  const found = tables.flatMap((table) => {
    const key = unfilledKeyOf(table);
    if (!key || !isInteger(key)) return [];
    const subjects = new Set([table.name, `${table.name}_${key.name.replace(/_id$/i, '')}`].map(nounOf));
    const alike = [...subjects].flatMap((it) => chosen.get(it) ?? []);
    const own = named(`${table.name}_seq`) ?? (alike.length === 1 ? alike[0] : undefined);
    const sequence = own ?? SHARED_SEQUENCES.map(named).find(Boolean);
    return sequence ? [[table, sequence] as const] : [];
  });
  return new Map(found);
}

/** What a `@SequenceGenerator` was named after: `seq_order`, `orders_sequence` and `order_id_seq` are all of an order. */
function subjectOf(sequence: string): string {
  const [, before, after] = /^(?:seq(?:uence)?_(.+?)(?:_id)?|(.+?)(?:_id)?_seq(?:uence)?)$/i.exec(sequence) ?? [];
  const subject = before ?? after;
  return subject ? nounOf(subject) : '';
}
