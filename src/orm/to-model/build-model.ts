import type { EntityMetadata, EntityProperty, MikroORM } from '@mikro-orm/core';
import { concreteTypesOf, familyOf, relationBehind } from '../../model/entities.js';
import { SetupError } from '../../model/errors.js';
import type { Functions } from '../../model/functions.js';
import type { Column, Entity, Feature, Model, Relation, Table } from '../../model/model.js';
import { NameBook } from '../../model/naming/name-book.js';
import { camelCase, isGraphQLName, pascalCase, plural } from '../../model/naming/names.js';
import { type ClashPolicy, Namespace, ROOT_FIELDS, TYPES } from '../../model/naming/namespace.js';
import { BUILT_IN_TYPES, ENTITY_TYPE_SUFFIXES } from '../../model/naming/type-names.js';
import { assertKnown } from '../../model/suggest.js';
import { valueType } from '../../model/values/value-type.js';
import { at, sameSet } from '../../util/collections.js';
import { allMetadata, classNameOf, hasTablePerType, isRoot } from '../compat.js';
import { checkEntityOptions } from '../options/check-entity-options.js';
import type { EntityDefinition, EntityOptions, Exposure } from '../options/expose.js';
import { applyCreateOnly } from '../options/member-options.js';
import { mergeExposed } from '../options/merge-options.js';
import { rowValidator } from '../options/row-validator.js';
import { defaultFilters } from './default-filters.js';
import { type Declaration, nameMembers } from './name-members.js';
import { columnNamed, columnsOf, isOwningSide, type Shared, StoredMembers, subtypeSelect } from './stored-members.js';
import { findUnsafeInputs, type UnsafeInput } from './unsafe-inputs.js';
import { refuseUnsupported } from './unsupported.js';

export interface OrmModel extends Model {
  metadata: ReadonlyMap<Entity, EntityMetadata>;
  names: NameBook;
  unsafeInputs: readonly UnsafeInput[];
  /** Unset until start-up has read the SQL functions from the database. */
  functions?: Functions;
  /** Throws for an entity that the application does not have. */
  entityOf(definition: EntityDefinition): Entity;
}

interface Building extends Declaration {
  stored: StoredMembers;
  /** The properties that the entity stores and does not inherit. */
  props: EntityProperty[];
}

export function definedName(definition: EntityDefinition): string {
  return 'meta' in definition ? (definition.meta as EntityMetadata).className : definition.name;
}

/** Reads the ORM's metadata into the model. `settleClashes` is for entities that came from a catalogue. */
export function buildModel(
  orm: MikroORM,
  exposures: readonly Exposure[],
  features: readonly Feature[],
  settleClashes = false,
  names = new NameBook(),
): OrmModel {
  const metas = servedMetadata(orm);
  refuseUnsupported(orm, metas);
  const options = optionsByClass(exposures, metas, features);
  const clashes: ClashPolicy = { settle: settleClashes, settled: [], names };
  const typeNames = new Namespace(clashes, TYPES, BUILT_IN_TYPES, [...ENTITY_TYPE_SUFFIXES, 'ListFilter']);
  const shared: Shared = { orm, typeNames, rootNames: new Namespace(clashes, ROOT_FIELDS), enums: new Map() };

  const all = new Map<string, Building>();
  for (const meta of metas) {
    const base = isRoot(meta) ? undefined : all.get(baseNameOf(meta, metas));
    all.set(meta.className, declare(shared, meta, options.get(meta.className) ?? {}, base));
  }
  const named = (className: string): Entity => {
    const found = all.get(className);
    if (!found) throw new SetupError(`${className} is not among the application's entities; export it from schema/.`);
    return found.entity;
  };
  const entityOf = (definition: EntityDefinition): Entity => named(definedName(definition));

  const buildings = [...all.values()];
  for (const building of buildings) addColumns(building);
  for (const building of buildings) addDiscriminator(building);
  for (const { entity, props, stored } of buildings) {
    for (const prop of props.filter(isOwningSide)) {
      addRelation(entity, stored.relation(prop, named(prop.targetMeta?.className ?? prop.type)));
    }
  }
  for (const { entity, stored, options } of buildings) {
    for (const [name, reference] of Object.entries(options.references ?? {})) {
      addRelation(entity, stored.reference(name, reference, entityOf(reference.target())));
    }
  }
  const addMember = nameMembers(buildings, clashes);
  for (const building of buildings) applyCreateOnly(building);
  for (const feature of features) feature.declare?.(buildings, addMember);
  for (const { entity } of buildings) entity.features = features.filter((it) => it.appliesTo(entity));
  for (const { entity } of buildings) entity.validate = rowValidator(entity);
  for (const { entity, meta } of buildings) entity.filters = defaultFilters(orm, meta, entity);

  const metadata = new Map(buildings.map(({ entity, meta }) => [entity, meta]));
  const entities = [...metadata.keys()];
  const unsafeInputs = buildings.flatMap(findUnsafeInputs);
  const used = features.filter((feature) => entities.some((it) => it.features.includes(feature)));
  return { entities, features: used, clashes: clashes.settled, typeNames, names, metadata, unsafeInputs, entityOf };
}

/** Bases before their subtypes, and otherwise by name, so that nothing depends on the order of discovery. */
function servedMetadata(orm: MikroORM): EntityMetadata[] {
  const all = allMetadata(orm).filter((meta) => !meta.embeddable);
  const hasSubtypes = (meta: EntityMetadata): boolean =>
    all.some((other) => other !== meta && other.root === meta.root);
  const metas = all.filter((meta) => !meta.abstract || hasSubtypes(meta));
  const depth = (meta: EntityMetadata | undefined): number =>
    !meta || isRoot(meta) ? 0 : 1 + depth(metas.find((it) => it.className === baseNameOf(meta, metas)));
  return metas.sort((a, b) => depth(a) - depth(b) || (a.className < b.className ? -1 : 1));
}

function baseNameOf(meta: EntityMetadata, metas: readonly EntityMetadata[]): string {
  return metas.find((it) => it.className === classNameOf(meta.extends))?.className ?? meta.root.className;
}

function optionsByClass(
  exposures: readonly Exposure[],
  metas: readonly EntityMetadata[],
  features: readonly Feature[],
): Map<string, EntityOptions> {
  const byClass = new Map<string, EntityOptions>();
  for (const { entity, options } of new Set(exposures)) {
    const className = definedName(entity);
    const meta = metas.find((it) => it.className === className);
    if (!meta)
      throw new SetupError(`expose(${className}) names no entity with a table; expose the entities that use it.`);
    checkEntityOptions(`expose(${className})`, options, features);
    const earlier = byClass.get(className);
    byClass.set(className, earlier ? mergeExposed(className, earlier, options) : options);
  }
  return byClass;
}

function declare(shared: Shared, meta: EntityMetadata, options: EntityOptions, base?: Building): Building {
  const { className } = meta;
  const internal = Boolean(meta.pivotTable) && meta.className === meta.tableName;
  // As in the ORM's own SQL, a table in the default schema is left to the search path.
  const configured = shared.orm.config.get('schema');
  const schema = meta.schema ?? (configured === 'public' ? undefined : configured);
  const table: Table = {
    schema,
    name: meta.tableName ?? className,
    query: meta.virtual ? String(meta.expression) : undefined,
  };
  if (options.writable && meta.virtual && !(options.key && relationBehind(table))) {
    throw new SetupError(
      `To be writable, ${className} needs a "key", and an expression that only lists the columns of one view.`,
    );
  }
  const inherited = base?.entity.tables ?? [];
  const entity: Entity = {
    ...(internal ? { name: className, rootFields: { one: '', many: '' } } : claimNames(shared, className, options)),
    description: options.description ?? meta.comment,
    className,
    table: base?.entity.table ?? table,
    tables: base && !hasTablePerType(meta) ? inherited : [...inherited, table],
    key: [],
    columns: [],
    uniques: [],
    members: new Map(),
    properties: new Map(),
    referrers: [],
    readOnly:
      options.readOnly ?? (!options.writable && Boolean(base?.entity.readOnly || meta.readonly || meta.virtual)),
    internal,
    abstract: Boolean(meta.abstract),
    base: base?.entity,
    subtypes: [],
    discriminatorValue: meta.discriminatorValue === undefined ? undefined : String(meta.discriminatorValue),
    filters: [],
    access: { ...base?.entity.access, ...options.access },
    rowSecurity: options.rowSecurity ?? base?.entity.rowSecurity ?? false,
    validate: options.validate ?? base?.entity.validate,
    features: [],
  };
  base?.entity.subtypes.push(entity);
  const props = Object.values(meta.properties).filter(
    (prop) => isStoredProperty(prop) && !prop.inherited && !(base && declares(base.meta, prop.name)),
  );
  const fields = props.filter((prop) => !isOwningSide(prop)).map(({ name }) => name);
  const relations = props.filter(isOwningSide).map(({ name }) => name);
  assertKnown(Object.keys(options.fields ?? {}), fields, `a field that ${className} declares`);
  assertKnown(Object.keys(options.relations ?? {}), relations, `a relation that ${className} owns`);
  return { entity, meta, options, props, stored: new StoredMembers(shared, meta, entity, options) };
}

/** Single-table inheritance copies each subtype's properties to the root, marked as inherited. */
function declares(meta: EntityMetadata, property: string): boolean {
  return property in meta.properties && !meta.properties[property]?.inherited;
}

function isStoredProperty(prop: EntityProperty): boolean {
  if (prop.embedded || prop.name === '__tpt_type' || (prop.persist === false && !prop.formula)) return false;
  return prop.kind === 'scalar' || prop.kind === 'embedded' || isOwningSide(prop);
}

function claimNames(shared: Shared, className: string, options: EntityOptions): Pick<Entity, 'name' | 'rootFields'> {
  const claimant = `the entity ${className}`;
  const wanted = options.name ?? (isGraphQLName(className) ? className : pascalCase(className));
  const name = shared.typeNames.claim(wanted, {
    claimant,
    option: { className, path: ['name'] },
    companions: (it) => ENTITY_TYPE_SUFFIXES.map((suffix) => it + suffix),
  });
  const claimRoot = (which: string, field: string): string =>
    shared.rootNames.claim(field, { claimant, option: { className, path: ['rootFields', which] } });
  const noun = camelCase(name);
  const one = claimRoot('one', options.rootFields?.one ?? noun);
  const many = claimRoot('many', options.rootFields?.many ?? (plural(noun) === noun ? `${noun}List` : plural(noun)));
  return { name, rootFields: { one, many } };
}

function addColumns({ entity, meta, options, props, stored }: Building): void {
  const { base } = entity;
  if (base) {
    Object.assign(entity, { key: base.key, version: base.version, properties: new Map(base.properties) });
    entity.columns.push(...base.columns);
    entity.uniques.push(...base.uniques);
  }
  stored.addColumns(props);
  if (!base) entity.key = [...new Set(columnsOf(entity, options.key ?? meta.primaryKeys ?? [], meta))];
  if (options.key) for (const column of entity.key) column.nullable = false;
  const version = meta.versionProperty && entity.properties.get(meta.versionProperty);
  if (version && version.kind === 'field') entity.version = version;

  const declared = [
    ...Object.values(meta.properties)
      .filter((prop) => prop.unique && !prop.object && isHeld(entity, prop))
      .map((prop) => [prop.name]),
    ...meta.uniques
      .filter((it) => !it.expression && !('where' in it && it.where))
      .map((it) => [it.properties ?? []].flat()),
  ].filter((properties) => properties.every((property) => declares(meta, property)));
  const uniques = [...declared, ...(options.unique ?? [])].map((it) => columnsOf(entity, it, meta));
  for (const columns of [entity.key, ...uniques]) {
    if (columns.length > 0 && !entity.uniques.some((known) => sameSet(known, columns)))
      entity.uniques.push([...new Set(columns)]);
  }
}

function isHeld(entity: Entity, prop: EntityProperty): boolean {
  return prop.fieldNames?.every((name) => entity.columns.some((column) => column.name === name)) ?? false;
}

function addDiscriminator({ entity, meta }: Building): void {
  if (entity.base || entity.subtypes.length === 0) return;
  const discriminator = hasTablePerType(meta)
    ? typeByTable(entity)
    : columnNamed(entity, at(meta.properties[meta.discriminatorColumn ?? '']?.fieldNames ?? [], 0));
  for (const type of familyOf(entity)) {
    type.discriminator = discriminator;
    if (hasTablePerType(meta)) type.discriminatorValue = type.name;
  }
  Object.assign(discriminator, { readOnly: true, hasDefault: true });
  const field = entity.properties.get(meta.discriminatorColumn ?? '');
  if (field)
    Object.assign(field, {
      readOnly: true,
      required: false,
      hidden: meta.properties[field.property]?.userDefined === false,
    });
}

/** With a table for each type, a row's type is the deepest one whose table has it. */
function typeByTable(root: Entity): Column {
  const deepestFirst = concreteTypesOf(root).reverse();
  const expression = (alias: string): string => {
    const probes = deepestFirst.map((type) => subtypeSelect(`'${type.name}'::text`, type, alias));
    return `coalesce(${probes.join(', ')})`;
  };
  return {
    name: '',
    table: root.table,
    type: valueType('text'),
    nullable: false,
    hasDefault: true,
    readOnly: true,
    expression,
  };
}

function addRelation(owner: Entity, relation: Relation): void {
  for (const type of familyOf(owner)) type.properties.set(relation.property, relation);
  for (const type of familyOf(relation.target)) type.referrers.push(relation);
}
