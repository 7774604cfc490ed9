import { camelCase } from '../../model/naming/names.js';
import type { CatalogColumn, CatalogForeignKey, CatalogTable } from '../catalog.js';
import { type Convention, hasTable, impliedKey, isTime, typeNameOf, unfilledKeyOf, withTraits } from './convention.js';

export const prisma: Convention = {
  keepsUtc: true,
  isRecognised: (schema) => hasTable('_prisma_migrations')(schema) || schema.tables.some(isImplicitLink),
  adapt: ({ tables }) =>
    tables.map((table) => {
      const key = unfilledKeyOf(table);
      const foreignKeys = isImplicitLink(table) ? endsOf(table, tables) : table.foreignKeys;
      return withTraits({ ...table, foreignKeys }, (column) =>
        column === key
          ? holdsUuid(column) && 'uuid'
          : /^updated_?at$/i.test(column.name) && isTime(column) && 'updated',
      );
    }),
};

function holdsUuid({ baseType }: CatalogColumn): boolean {
  const match = /^(?:uuid|text|character(?: varying)?(?:\((\d+)\))?)$/.exec(baseType);
  return match !== null && Number(match[1] ?? 36) >= 36;
}

function isImplicitLink({ name, isTable, columns }: CatalogTable): boolean {
  return isTable && name.startsWith('_') && columns.map((it) => it.name).join() === 'A,B';
}

/** `A` and `B` say nothing, so each is named after its target, or where both have one target, after the relation. */
function endsOf(link: CatalogTable, tables: readonly CatalogTable[]): CatalogForeignKey[] {
  const ends = link.foreignKeys.length > 0 ? link.foreignKeys : endsInName(link, tables);
  const isLoop = ends.length === 2 && ends[0]?.targetId === ends[1]?.targetId;
  return ends.map((end) =>
    isLoop ? { ...end, shortcut: camelCase(link.name) + end.columns.join('') } : { ...end, servedAs: 'target' },
  );
}

/** Under `relationMode = "prisma"` there are no constraints. The name has the models', which `@@map` may have inflected. */
function endsInName({ name, columns }: CatalogTable, tables: readonly CatalogTable[]): CatalogForeignKey[] {
  const tableOf = (model: string): CatalogTable | undefined =>
    tables.find((it) => it.name === model) ?? tables.find((it) => typeNameOf(it.name) === typeNameOf(model));
  const readings = [...name.matchAll(/(?<=_.+)To(?=.)/g)].map(({ index }) => {
    const models = [name.slice(1, index), name.slice(index + 'To'.length)];
    return columns.flatMap((column, place) => impliedKey(column, tableOf(models[place] ?? '')));
  });
  return readings.find((ends) => ends.length === 2) ?? [];
}
