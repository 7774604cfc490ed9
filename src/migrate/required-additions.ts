// A required addition carries a digest of its SQL as its comment, so that start-up can tell a stale one with no snapshot.

import { createHash } from 'node:crypto';
import type { Query } from '../catalog/queries/query.js';
import { literal } from '../model/quote.js';
import type { Addition } from './additions.js';
import { hasRelation, terminated } from './schema/ddl.js';
import { named, type RawObject, sqlName } from './schema/schema.js';

function digestOf({ create, uses = [] }: Addition): string {
  const types = uses.map(({ type }) => type.stored ?? type).map(({ sql, size }) => [sql, size]);
  return `ownside ${createHash('sha256')
    .update(JSON.stringify([create, types]))
    .digest('hex')
    .slice(0, 16)}`;
}

/** `home` is the schema that goes without saying. */
export function rawObjectOf(addition: Addition, home?: string): RawObject {
  const { kind, name, on, create, requiredBy, fill = [] } = addition;
  const relation = named(on?.schema, name, home);
  const isTrigger = kind === 'trigger';
  const [type, target] = isTrigger ? ['function', `${sqlName(relation)}()`] : [kind, sqlName(relation)];
  const id = `${isTrigger ? 'to_regprocedure' : 'to_regclass'}(${literal(target)})`;
  const cascade = isTrigger ? ' cascade' : '';
  const object = {
    title: `${kind} ${sqlName(relation)}`,
    create: create.map(terminated),
    drop: [`drop ${type} ${target}${cascade};`],
    exists: isTrigger ? `exists (select from pg_trigger where tgfoid = ${id})` : hasRelation(relation),
    on: on && named(on.schema, on.name, home),
  };
  if (requiredBy === undefined) return object;

  const digest = literal(digestOf(addition));
  const triggers = create.filter((sql) => sql.startsWith('create trigger')).length;
  const isMarked = `obj_description(${id}, '${isTrigger ? 'pg_proc' : 'pg_class'}') is not distinct from ${digest}`;
  const enabled = `select count(*) from pg_trigger where tgfoid = ${id} and tgparentid = 0 and tgenabled in ('O', 'A')`;
  return {
    ...object,
    create: [
      ...(kind === 'table' ? [] : [`drop ${type} if exists ${target}${cascade};`]),
      ...object.create,
      ...fill.map(terminated),
      // The comment comes last, so that SQL which stopped half-way does not count as done.
      `comment on ${type} ${target} is ${digest};`,
    ],
    isIntact: isTrigger ? `(${isMarked} and (${enabled}) = ${triggers})` : `(${isMarked})`,
  };
}

/** What the database lacks of the required additions, as sentences and then the SQL that supplies it. */
export async function findLackingAdditions(additions: readonly Addition[], query: Query): Promise<string | undefined> {
  const required = additions
    .filter(({ requiredBy }) => requiredBy !== undefined)
    .map((addition) => ({ ...rawObjectOf(addition), requiredBy: addition.requiredBy }));
  if (required.length === 0) return undefined;
  const states = required.map(
    ({ isIntact, exists }) => `case when ${isIntact} then 'intact' when ${exists} then 'stale' end`,
  );
  const [found] = await query<{ states: (string | null)[] }>(`select to_json(array[${states.join(', ')}]) as states`);
  const lacking = required
    .map((object, index) => ({ ...object, state: found?.states[index] }))
    .filter(({ state }) => state !== 'intact');
  if (lacking.length === 0) return undefined;
  return [
    ...lacking.map(
      ({ requiredBy, title, state }) =>
        `${requiredBy} needs the ${title}, which ${state ? 'was made for other options, or is incomplete or disabled' : 'does not exist'}.`,
    ),
    'Run "ownside migrate create", then "ownside migrate up". Without migrations, run this SQL:',
    ...lacking.flatMap(({ create }) => create),
  ].join('\n');
}
