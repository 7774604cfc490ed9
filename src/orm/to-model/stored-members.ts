import type { EntityMetadata, EntityProperty, MikroORM } from '@mikro-orm/core';
import { SetupError } from '../../model/errors.js';
import type { Cell, Column, DeleteRule, Embedded, Entity, Field, Relation, Table } from '../../model/model.js';
import { camelCase, pascalCase } from '../../model/naming/names.js';
import type { Namespace } from '../../model/naming/namespace.js';
import { identifiersOf, parseWhen } from '../../model/polymorphic.js';
import { literal, quote, tableName } from '../../model/quote.js';
import { assertKnown } from '../../model/suggest.js';
import { type EnumType, type ValueType, valueType } from '../../model/values/value-type.js';
import { at, includesAll, remember } from '../../util/collections.js';
import { defaultDeleteRule, formulaSql } from '../compat.js';
import type { EntityOptions, FieldOptions, ReferenceOptions, RelationOptions } from '../options/expose.js';
import { driverToText } from '../runtime/driver-values.js';
import { initialisedProperties } from './constructors.js';
import { enumLabelsOf, propertyType } from './property-type.js';

/** What the members of all entities share. */
export interface Shared {
  orm: MikroORM;
  typeNames: Namespace;
  rootNames: Namespace;
  enums: Map<string, EnumType>;
}

export function isOwningSide(prop: EntityProperty): boolean {
  return prop.kind === 'm:1' || (prop.kind === '1:1' && prop.owner === true);
}

/** Turns the properties that one entity declares into columns and members. */
export class StoredMembers {
  private readonly initialised: ReadonlySet<string>;

  constructor(
    private readonly shared: Shared,
    private readonly meta: EntityMetadata,
    private readonly entity: Entity,
    private readonly options: EntityOptions,
  ) {
    this.initialised = initialisedProperties(meta);
  }

  /** Adds the columns, fields and embeddables. Relations wait until every entity has its columns. */
  addColumns(props: readonly EntityProperty[]): void {
    for (const prop of props.filter((it) => !isOwningSide(it)))
      this.entity.properties.set(prop.name, this.member(prop));
    for (const prop of props.filter(isOwningSide)) {
      const options = this.options.relations?.[prop.name] ?? {};
      for (const [index, name] of prop.fieldNames.entries())
        this.column(prop, name, valueType(prop.columnTypes[index] ?? 'text'), options);
    }
  }

  private column(prop: EntityProperty, name: string, type: ValueType, options: FieldOptions): Column {
    const table = ownTableOf(this.entity);
    const known = this.entity.columns.find((column) => column.name === name && column.table === table);
    if (known) return known;
    const isIdentity = typeof prop.generated === 'string' && /\bidentity\b/i.test(prop.generated);
    const { sequence } = options;
    const isFilled =
      this.initialised.has(prop.embedded?.[0] ?? prop.name) || options.optional || prop.onCreate || sequence;
    const column: Column = {
      name,
      table,
      type,
      nullable: Boolean(prop.nullable || (prop.formula && prop.nullable !== false)),
      hasDefault: Boolean(isFilled || isIdentity || prop.autoincrement || prop.version || hasDatabaseDefault(prop)),
      readOnly: Boolean(
        prop.formula || prop.version || (prop.generated && !/^by default\b/i.test(String(prop.generated))),
      ),
      isGenerated: Boolean(prop.generated) && !isIdentity,
      defaultCell: prop.onCreate ? undefined : constantDefault(prop, type),
      expression: this.expression(prop, name),
      sequence,
      nextValue: sequence && `nextval(${literal(sequence)})`,
    };
    this.entity.columns.push(column);
    return column;
  }

  private expression(prop: EntityProperty, name: string): Column['expression'] {
    if (prop.formula) return (alias) => `(${formulaSql(this.shared.orm, this.meta, prop, alias)})`;
    if (ownTableOf(this.entity) === this.entity.table) return undefined;
    return (alias) => subtypeSelect(`own.${quote(name)}`, this.entity, alias);
  }

  private member(prop: EntityProperty, typeName = this.entity.name): Field | Embedded {
    const property = prop.embedded?.[1] ?? prop.name;
    const options: FieldOptions = (!prop.embedded && this.options.fields?.[prop.name]) || {};
    const common = {
      name: options.name ?? camelCase(property),
      description: options.description ?? prop.comment,
      property,
      hidden: options.hidden ?? Boolean(prop.hidden),
      access: options.access,
      validate: options.validate,
    };
    if (prop.kind === 'embedded' && !prop.object) {
      const name = this.shared.typeNames.claim(typeName + pascalCase(property), {
        claimant: `the embeddable ${this.meta.className}.${prop.name}`,
        option: { className: this.meta.className, path: ['name'] },
        companions: (it) => [`${it}Input`, `${it}Filter`, `${it}OrderBy`],
      });
      const children = Object.values(this.meta.properties).filter((child) => child.embedded?.[0] === prop.name);
      const members = children.filter((child) => child.persist !== false).map((child) => this.member(child, name));
      return {
        ...common,
        kind: 'embedded',
        typeName: name,
        members: new Map(members.map((member) => [member.name, member])),
        columns: members.flatMap((member) => member.columns),
        nullable: Boolean(prop.nullable),
        required: !options.optional && members.some((member) => member.required),
        readOnly: options.readOnly ?? false,
      };
    }
    const type = propertyType(this.shared.orm.em.getPlatform(), prop, options, this.enumType(prop, options, typeName));
    const column = this.column(prop, at(prop.fieldNames, 0), type, options);
    return {
      ...columnField(column),
      ...common,
      readOnly: column.readOnly || Boolean(options.readOnly),
      isUtc: options.utc,
    };
  }

  private enumType(prop: EntityProperty, options: FieldOptions, typeName: string): EnumType | undefined {
    const labels = enumLabelsOf(prop, options);
    if (!labels) return undefined;
    const native = prop.nativeEnumName?.split('.').at(-1);
    const wanted =
      options.enum?.name ?? (native ? pascalCase(native) : typeName + pascalCase(prop.embedded?.[1] ?? prop.name));
    const { enums, typeNames } = this.shared;
    const { settled } = typeNames.policy;
    const option = { className: this.meta.className, path: ['fields', prop.name, 'enum', 'name'] };
    const key = JSON.stringify([wanted, labels]);
    const known = enums.get(key);
    // Each column names its enum for itself, so each needs the name that settled a clash.
    if (known && known.name !== wanted)
      settled.push({ message: `The enum "${wanted}" is served as "${known.name}"`, option, name: known.name });
    return remember(enums, key, () => ({
      labels,
      name: typeNames.claim(wanted, {
        claimant: `the enum of ${this.meta.className}.${prop.name}`,
        option,
        holder: `enum ${wanted} ${labels[0]}`,
        companions: (name) => [`${name}Filter`, `${name}ListFilter`],
      }),
    }));
  }

  relation(prop: EntityProperty, target: Entity): Relation {
    const near = prop.fieldNames.map((name) => columnNamed(this.entity, name));
    const far = prop.referencedColumnNames.map((name) => columnNamed(target, name));
    const options = { description: prop.comment, ...this.options.relations?.[prop.name] };
    const deleteRule = (prop.deleteRule?.toLowerCase() as DeleteRule | undefined) ?? defaultDeleteRule(prop);
    return {
      ...this.link(prop.name, target, near, far, { ...options, deleteRule }),
      hidden: Boolean(prop.hidden),
      enforced: prop.createForeignKeyConstraint !== false,
    };
  }

  reference(name: string, options: ReferenceOptions, target: Entity): Relation {
    const near = columnsOf(this.entity, options.from);
    const far = options.to ? columnsOf(target, options.to) : target.key;
    if (near.length !== far.length) {
      throw new SetupError(
        `references.${name} in expose(${this.meta.className}) has ${near.length} columns in "from", but its target has ${far.length}; list the target's in "to".`,
      );
    }
    const reference = { ...this.link(name, target, near, far, options), isReference: true };
    if (!options.when) return reference;
    const place = `references.${name}.when in expose(${this.meta.className})`;
    if (options.deleteRule)
      throw new SetupError(`No foreign key has a condition, so ${place} cannot go with "deleteRule".`);
    const when = parseWhen(this.entity, options.when, place);
    const identifiers = identifiersOf({ near, when });
    return {
      ...reference,
      when,
      columns: [...new Set([...near, ...when.map(({ column }) => column)])],
      required: false,
      readOnly:
        reference.readOnly ||
        when.some(({ column, cells, isNegated }) => isNegated || column.readOnly || cells.length === 0),
      unique: this.entity.uniques.some((unique) => includesAll(identifiers, unique)),
    };
  }

  private link(
    property: string,
    target: Entity,
    near: readonly Column[],
    far: readonly Column[],
    options: RelationOptions & { deleteRule?: DeleteRule },
  ): Relation {
    const readOnly = Boolean(options.readOnly) || near.some((column) => column.readOnly);
    return {
      kind: 'relation',
      name: options.name ?? camelCase(property === 'id' ? target.name : property),
      description: options.description,
      property,
      owner: this.entity,
      target,
      near,
      far,
      columns: near,
      nullable: near.some((column) => column.nullable),
      // The columns of a longer foreign key can also be written one by one.
      required: near.length === 1 && !options.optional && !readOnly && columnField(at(near, 0)).required,
      readOnly,
      hidden: false,
      access: options.access,
      unique: this.entity.uniques.some((unique) => includesAll(near, unique)),
      enforced: options.deleteRule !== undefined,
      isReference: false,
      deleteRule: options.deleteRule ?? 'no action',
      deleteOrphans: options.orphans === 'delete',
      deleteWithTarget: false,
    };
  }
}

function constantDefault({ default: value }: EntityProperty, type: ValueType): Cell | undefined {
  const isPlain = !type.element && !type.stored && /^(String|Boolean|Int|BigInt|Float|Decimal)$/.test(type.scalar);
  return isPlain && ['string', 'number', 'boolean'].includes(typeof value) ? driverToText(type, value) : undefined;
}

export function hasDatabaseDefault(prop: EntityProperty): boolean {
  return prop.defaultRaw
    ? prop.defaultRaw.toLowerCase() !== 'null'
    : prop.default !== undefined && prop.default !== null;
}

/** Holds the entity's own columns. Under table-per-type inheritance, this is not the entity's first table. */
function ownTableOf({ tables }: Entity): Table {
  return at(tables, tables.length - 1);
}

/** A SELECT from the row of a subtype's own table that belongs to the row at `alias`. */
export function subtypeSelect(list: string, entity: Entity, alias: string): string {
  const sameKey = entity.key.map(({ name }) => `own.${quote(name)} = ${alias}.${quote(name)}`);
  return `(select ${list} from ${tableName(ownTableOf(entity))} own where ${sameKey.join(' and ')})`;
}

export function columnField(column: Column): Field {
  const name = camelCase(column.name);
  return {
    kind: 'field',
    name,
    property: name,
    column,
    columns: [column],
    nullable: column.nullable,
    required: !column.nullable && !column.hasDefault && !column.readOnly,
    readOnly: column.readOnly,
    hidden: false,
  };
}

export function columnNamed(entity: Entity, name: string): Column {
  const column = entity.columns.find((it) => it.name === name);
  if (!column)
    throw new SetupError(`A relation refers to the column "${name}", which ${entity.className} does not have.`);
  return column;
}

/** The columns of some properties. A column that has no property of its own is named as it is in the table. */
export function columnsOf(entity: Entity, properties: readonly string[], meta?: EntityMetadata): Column[] {
  return properties.flatMap((property) => {
    const names = meta?.properties[property]?.fieldNames;
    const columns = entity.properties.get(property)?.columns ?? names?.map((name) => columnNamed(entity, name));
    const byName = entity.columns.filter((column) => column.name === property);
    if (!columns && byName.length === 0)
      assertKnown([property], [...entity.properties.keys()], `a property of ${entity.className}`);
    return columns ?? byName;
  });
}
