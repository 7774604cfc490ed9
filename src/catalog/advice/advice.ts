// Advice from `check` on a model that works, but that may leak a secret or lack a relation.

import { relationBehind, relationsOf } from '../../model/entities.js';
import type { Entity, Field, Model } from '../../model/model.js';
import { camelCase, pascalCase } from '../../model/naming/names.js';
import { at, groupBy } from '../../util/collections.js';
import { snakeCase } from '../pull/column-property.js';

/** Says where some options of an entity go: in `expose`, or under `tables`. */
export type Placer = (entity: Entity, options: string) => string;

export const inExpose: Placer = ({ className }, options) => `expose(${className}, ${options})`;
export const inTables: Placer = ({ table }, options) =>
  `tables: { ${JSON.stringify(relationBehind(table)?.name)}: ${options} }`;

const SECRET =
  /(^|_)(pass(word|wd|phrase)?|pwd|secret|token|salt|otp|(api|private|secret|access|session|signing|encryption|reset|activation)_?key|(recovery|backup)_codes?|session_data|credentials?|ssn|card_number)(_?(hash|digest|salt|ciphertext|encrypted))?$/;

function ownFields({ members, base }: Entity): Field[] {
  return [...members.values()].filter(
    (member): member is Field =>
      member.kind === 'field' && !base?.members.has(member.name) && !member.column.expression,
  );
}

/** Text and bytes whose names suggest a secret, and that whoever reads the row can read. */
export function findSecrets({ entities }: Model, isClosed: (entity: Entity) => boolean, place: Placer): string[] {
  const looksSecret = ({ column, hidden, access }: Field): boolean =>
    !hidden &&
    (access?.read ?? true) === true &&
    !column.type.enum &&
    /^(String|Base64|UUID|JSON)$/.test(column.type.scalar) &&
    SECRET.test(snakeCase(camelCase(column.name)));
  return entities
    .filter((entity) => !entity.internal && !isClosed(entity))
    .flatMap((entity) =>
      ownFields(entity)
        .filter(looksSecret)
        .map(({ name, property }) => {
          const fix = place(entity, `{ fields: { ${property}: { hidden: true } } }`);
          return `${entity.name}.${name} can be read and filtered on; hide it with ${fix}.`;
        }),
    );
}

/** From this many entities on, a name such as `tenantId` that recalls no served type gets one line for all. */
const WIDESPREAD = 3;

/** Columns named like a foreign key that are in no relation. */
export function findUnrelatedIds({ entities }: Model, place: Placer): string[] {
  const loose = entities.flatMap((entity) => {
    const related = new Set(relationsOf(entity).flatMap(({ near }) => near));
    const fields = ownFields(entity);
    return fields.flatMap(({ name, property, column, hidden }) => {
      const [, stem] = /^(.+)Id$/.exec(camelCase(column.name)) ?? [];
      const isOwnKey = entity.key.length === 1 && entity.key[0] === column;
      if (!stem || hidden || isOwnKey || related.has(column)) return [];
      const kind = fields.find((it) => camelCase(it.column.name) === `${stem}Type`);
      const when = kind ? `, when: { ${kind.name}: { eq: '…' } }` : '';
      const fix = place(entity, `{ references: { ${stem}: { target: …, from: ['${property}']${when} } } }`);
      return {
        stem,
        field: `${entity.name}.${name}`,
        fix: `${kind ? 'for each type, add' : 'add a foreign key, or'} ${fix}`,
      };
    });
  });
  const widespread = [...groupBy(loose, ({ stem }) => stem)]
    .filter(([stem, all]) => all.length >= WIDESPREAD && !entities.some(({ name }) => name.endsWith(pascalCase(stem))))
    .map(([, all]) => all);
  return [
    ...loose.filter((it) => !widespread.flat().includes(it)).map(({ field, fix }) => `${field} leads nowhere; ${fix}.`),
    ...widespread.map(
      (all) =>
        `${at(all, 0).field} and ${all.length - 1} more of that name lead nowhere; if they have a target, ${at(all, 0).fix}.`,
    ),
  ];
}

export function findKeylessViews({ entities }: Model, isView: (entity: Entity) => boolean, place: Placer): string[] {
  return entities
    .filter((entity) => entity.key.length === 0 && isView(entity))
    .map((entity) => {
      const likely = ['id', 'rowId'].find((name) => entity.properties.has(name)) ?? '…';
      const fix = place(entity, `{ key: ['${likely}'] }`);
      return `${entity.name} has no id or lookup, and each page of it sorts by every column; give it a key with ${fix}.`;
    });
}
