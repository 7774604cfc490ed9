// What the tool that made a database does in its own code, and the catalogue therefore does not say.

import { pascalCase } from '../../model/naming/names.js';
import type { Catalog, CatalogTable } from '../catalog.js';
import type { Query } from '../queries/query.js';
import type { Convention, Neighbours } from './convention.js';
import { django } from './django.js';
import { hibernate } from './hibernate.js';
import { prisma } from './prisma.js';
import { rails } from './rails.js';

/** A tool whose conventions ownside can keep, so that both may write to one database. */
export type Conventions = 'hibernate' | 'prisma' | 'rails' | 'django';

const CONVENTIONS: Record<Conventions, Convention> = { prisma, rails, django, hibernate };

export const CONVENTION_NAMES = Object.keys(CONVENTIONS) as Conventions[];

function neighboursIn({ tables, sequences }: Catalog, schema: string): Neighbours {
  return {
    tables: tables.filter((it) => it.schema === schema),
    sequences: sequences.filter((it) => it.schema === schema),
  };
}

export async function withConventions(
  catalog: Catalog,
  schemas: readonly string[],
  conventions: Conventions,
  query: Query,
): Promise<Catalog> {
  const tables: CatalogTable[] = catalog.tables.filter(({ schema }) => !schemas.includes(schema));
  for (const schema of new Set(schemas))
    tables.push(...(await CONVENTIONS[conventions].adapt(neighboursIn(catalog, schema), query)));
  return { ...catalog, tables: CONVENTIONS[conventions].keepsUtc ? tables.map(withUtcTimestamps) : tables };
}

function withUtcTimestamps(table: CatalogTable): CatalogTable {
  const columns = table.columns.map((it) => ({ ...it, isUtc: /^timestamp.* without time zone$/.test(it.baseType) }));
  return { ...table, columns };
}

/** One line that names the flag, if some tool seems to have made these schemas. */
export function suggestConventions(catalog: Catalog, schemas: readonly string[]): string | undefined {
  const found = CONVENTION_NAMES.find((name) =>
    schemas.some((it) => CONVENTIONS[name].isRecognised(neighboursIn(catalog, it))),
  );
  const tool = found && pascalCase(found);
  return tool && `This looks like a database of ${tool}'s; --conventions ${found} serves it as ${tool} does.`;
}
