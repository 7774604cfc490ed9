// The text of `ownside.d.ts`.

import { isInverse, type Owner, ownerName } from '../model/entities.js';
import type { Entity, Member } from '../model/model.js';
import { upperFirst } from '../model/naming/names.js';
import type { ScalarName } from '../model/values/scalars.js';
import type { ValueType } from '../model/values/value-type.js';
import { ORM_MAJOR } from '../orm/compat.js';
import { aggregatedFields } from '../sql/aggregates.js';
import { familyOfType } from '../sql/filter/operator.js';
import { aggregateOrderName, listOrderedBy } from '../sql/filter/parse-order.js';
import { groupBy } from '../util/collections.js';
import { OPERATOR_TYPES } from './operator-types.js';

/** Where an entity's definition can be imported from. */
export interface ExportedAs {
  specifier: string;
  name: string;
}

const OPERANDS: Record<ScalarName, string> = {
  Int: 'number',
  Float: 'number',
  Boolean: 'boolean',
  String: 'string',
  BigInt: 'string | number | bigint',
  Decimal: 'string | number | bigint',
  DateTime: 'string | Date',
  LocalDateTime: 'string | Date',
  Date: 'string | Date',
  UUID: 'string',
  JSON: 'unknown',
  Base64: 'string | Uint8Array',
};

/** MikroORM 6's own signature, with the name kept. A definition's type must stay a plain EntitySchema, or cycles fail. */
const NAMED_DEFINITIONS = `
declare module '@mikro-orm/core' {
  function defineEntity<
    Properties extends Record<string, any>,
    const Key extends (keyof Properties)[] | undefined = undefined,
    Base = never,
    Name extends string = string,
  >(
    meta: orm.EntityMetadataWithProperties<Properties, Key, Base> & { name: Name },
  ): orm.EntitySchema<orm.InferEntityFromProperties<Properties, Key> & ownside.EntityNamed<Name>, Base>;
}
`;

export function printTypes(entities: readonly Entity[], exportOf: (entity: Entity) => ExportedAs | undefined): string {
  const served = entities.filter((entity) => !entity.internal);
  const owners = new Map(served.flatMap(withEmbeddables).map((owner) => [ownerName(owner), owner]));
  return [
    '// Written by "ownside types" and "ownside dev", so that filters, orders and access rules are checked. Do not edit.',
    ...(ORM_MAJOR < 7 ? ["import type * as orm from '@mikro-orm/core';"] : []),
    "import type * as ownside from 'ownside';",
    ORM_MAJOR < 7 ? NAMED_DEFINITIONS : '',
    "declare module 'ownside' {\n  interface EntityTypes {",
    ...served.map((entity) => printEntry(entity, exportOf(entity))),
    '  }\n\n  interface EntityIndex {',
    ...printIndex(served),
    '  }\n}',
    ...[...owners.values()].flatMap((owner) => [printFilter(owner), printOrder(owner)]),
    OPERATOR_TYPES,
    '',
  ].join('\n');
}

function withEmbeddables(owner: Owner): Owner[] {
  return [owner, ...membersOf(owner).flatMap((member) => (member.kind === 'embedded' ? withEmbeddables(member) : []))];
}

const membersOf = (owner: Owner): Member[] => [...owner.members.values()];
const literal = (text: string): string => (/^[\w ./-]*$/.test(text) ? `'${text}'` : JSON.stringify(text));
const unionOf = (texts: readonly string[]): string => texts.map(literal).join(' | ') || 'never';

function printEntry(entity: Entity, exported: ExportedAs | undefined): string {
  const own = [...entity.properties.values()].filter((it) => entity.base?.properties.get(it.property) !== it);
  const lines = [
    ...(exported ? [`definition: typeof import(${literal(exported.specifier)})[${literal(exported.name)}]`] : []),
    `filter: ${entity.name}Filter`,
    `order: ${entity.name}OrderBy`,
    `fields: ${unionOf(own.flatMap((it) => (it.kind === 'relation' ? [] : it.property)))}`,
    `relations: ${unionOf(own.flatMap((it) => (it.kind === 'relation' && !it.isReference ? it.property : [])))}`,
    `inputs: { ${own.flatMap((it) => (it.kind === 'field' ? `${literal(it.property)}: ${inputType(it.column.type)}` : [])).join('; ')} }`,
    `lists: ${unionOf(membersOf(entity).flatMap((it) => (isInverse(it) ? it.name : [])))}`,
  ];
  return `    ${literal(entity.className)}: {\n${lines.map((line) => `      ${line};\n`).join('')}    };`;
}

/** The type of a client's value, as a validator gets it. */
function inputType({ scalar, element }: ValueType): string {
  if (element || scalar === 'JSON') return 'unknown';
  return OPERANDS[scalar].startsWith('string') ? 'string' : OPERANDS[scalar];
}

function printIndex(entities: readonly Entity[]): string[] {
  // A discriminator may be no property of the class, and a reference never is.
  const declared = (entity: Entity): string[] =>
    [...entity.properties.values()]
      .filter((it) => (it.kind === 'relation' ? !it.isReference : it.columns[0] !== entity.discriminator))
      .map(({ property }) => property);
  const uses = groupBy(entities.flatMap(declared), (property) => property);
  const rarity = (property: string): number => uses.get(property)?.length ?? 0;
  const byRarest = groupBy(entities, (entity) => declared(entity).sort((a, b) => rarity(a) - rarity(b))[0] ?? '');
  return [...byRarest].map(
    ([property, some]) => `    ${literal(property)}: ${unionOf(some.map((it) => it.className))};`,
  );
}

function printInterface(name: string, owner: Owner, typeOf: (member: Member) => string, more: string[] = []): string {
  const members = membersOf(owner).flatMap((member) => [
    ...(member.description ? [`/** ${member.description.replace(/\s+/g, ' ').replaceAll('*/', '*\\/')} */`] : []),
    `readonly ${member.name}?: ${typeOf(member)};`,
  ]);
  return `\ninterface ${name} {\n${[...members, ...more].map((line) => `  ${line}\n`).join('')}}`;
}

function printFilter(owner: Owner): string {
  const name = `${ownerName(owner)}Filter`;
  const logic = [`readonly and?: readonly ${name}[];`, `readonly or?: readonly ${name}[];`, `readonly not?: ${name};`];
  const typeOf = (member: Member): string => {
    if (member.kind === 'id') return `operators.Text<${idOperand(member.columns.map(({ type }) => type))}>`;
    if (member.kind === 'field') return valueFilter(member.column.type);
    if (member.kind === 'embedded') return `${member.typeName}Filter`;
    return member.kind === 'list'
      ? `operators.ToMany<${listParameters(member.target)}>`
      : `${member.target.name}Filter`;
  };
  return printInterface(name, owner, typeOf, logic);
}

function listParameters(entity: Entity): string {
  const fields = (['sum', 'avg', 'min'] as const).map((fn) =>
    unionOf(aggregatedFields(entity, fn).map(({ name }) => name)),
  );
  return [`${entity.name}Filter`, ...fields].join(', ');
}

/** An id is text, as `viewer.sub` is, or else the value that a row has for it. */
function idOperand([first, ...others]: readonly ValueType[]): string {
  const operand = first && others.length === 0 && !first.element ? OPERANDS[(first.stored ?? first).scalar] : 'string';
  return operand.includes('number') ? 'string | number | bigint' : 'string';
}

function valueFilter(type: ValueType): string {
  const operand = type.enum ? unionOf(type.enum.labels) : OPERANDS[type.scalar];
  const family = familyOfType(type);
  if (family === 'json' || family === 'text') return `operators.${upperFirst(family)}`;
  return `operators.${family === 'array' ? 'List' : 'Value'}<${operand}>`;
}

function printOrder(owner: Owner): string {
  const aggregates = membersOf(owner)
    .map(aggregateOrderName)
    .flatMap((name) => {
      const list = listOrderedBy(owner, name);
      return list ? `readonly ${name}?: operators.AggregateOrder<${listParameters(list.target)}>;` : [];
    });
  const typeOf = (member: Member): string => {
    if (member.kind === 'id' || member.kind === 'field') return 'operators.Direction';
    if (member.kind === 'list') return '{ readonly count?: operators.Direction }';
    return `${member.kind === 'embedded' ? member.typeName : member.target.name}OrderBy`;
  };
  return printInterface(`${ownerName(owner)}OrderBy`, owner, typeOf, aggregates);
}
