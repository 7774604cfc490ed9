import { canBeHidden, isGuarded } from '../../model/access/policy.js';
import { lineageOf } from '../../model/entities.js';
import { isFunction } from '../../model/functions.js';
import type { Embedded, Entity, Member } from '../../model/model.js';
import { objectTypeName } from '../../model/naming/type-names.js';
import type { StoredRow } from '../../read/stored-row.js';
import { type Resolver, resolveEmbedded, resolveField, resolveList, resolveToOne } from '../resolve/resolvers.js';
import { connectionType } from './connection-types.js';
import { listArguments, readableMembers } from './filter-inputs.js';
import { byName, type FieldSpec, type Registry, type TypeRef } from './registry.js';
import { JSON_NULL, valueUse } from './scalars.js';

const ID_FIELD = { type: 'ID', required: true, description: 'The whole key, as text.' };
const MAX_DEPTH = { type: 'Int', description: 'Goes at most this many levels from the row.' };

/** The object types and interfaces of the entities. */
export class EntityTypes {
  constructor(
    readonly registry: Registry,
    private readonly denyByDefault: boolean,
  ) {}

  get anyEntity(): TypeRef {
    return this.registry.interface(
      'Entity',
      { description: 'A row that has a key.', fields: () => ({ id: ID_FIELD }) },
      typeNameOf,
    );
  }

  /** The type of a field that gives this entity's rows: an interface if it has subtypes. */
  output(entity: Entity): TypeRef {
    if (entity.subtypes.length === 0) return this.object(entity);
    return this.registry.interface(entity.name, this.spec(entity, lineageOf(entity).slice(0, -1)), typeNameOf);
  }

  object(entity: Entity): TypeRef {
    const bases = lineageOf(entity).filter((type) => type.subtypes.length > 0);
    return this.registry.object(objectTypeName(entity), this.spec(entity, bases));
  }

  /** The entity's interface, its object type, or both. */
  outputsOf(entity: Entity): { readonly name: string }[] {
    return [...new Set([this.output(entity), ...(entity.abstract ? [] : [this.object(entity)])])] as { name: string }[];
  }

  connection(entity: Entity): Omit<FieldSpec<unknown>, 'resolve'> {
    const type = connectionType(this.registry, entity, () => this.output(entity));
    return { type, required: true, args: listArguments(this.registry, entity) };
  }

  private spec(entity: Entity, bases: readonly Entity[]) {
    return {
      description: entity.description,
      interfaces: (): TypeRef[] => [
        ...(entity.key.length > 0 ? [this.anyEntity] : []),
        ...bases.map((base) => this.output(base)),
      ],
      fields: () => this.fields(entity),
    };
  }

  private fields(owner: Entity | Embedded): Record<string, FieldSpec<StoredRow>> {
    // Functions are added last, since their names give way to the application's.
    const members = readableMembers(owner).filter((member) => !isFunction(member));
    return byName(members, (member) => ({ description: member.description, fieldKind: member, ...this.field(member) }));
  }

  private field(member: Member): FieldSpec<StoredRow> {
    switch (member.kind) {
      case 'id':
        return { ...ID_FIELD, resolve: (row) => row.id };
      case 'field': {
        const required = !member.nullable && !isGuarded(member);
        const description = member.description ?? `The column \`${member.column.name}\`.`;
        const own = resolveField(member);
        const resolve: Resolver<StoredRow> =
          required && member.column.type.scalar === 'JSON' && !member.column.type.element
            ? (...call) => own(...call) ?? JSON_NULL
            : own;
        return { ...valueUse(this.registry, member.column.type), required, description, resolve };
      }
      case 'embedded': {
        const type = this.registry.object(member.typeName, { fields: () => this.fields(member) });
        const description = member.description ?? `The ${member.typeName} that is stored in this row.`;
        return {
          type,
          required: !member.nullable && !isGuarded(member),
          description,
          resolve: resolveEmbedded(member),
        };
      }
      case 'list': {
        const connection = this.connection(member.target);
        const args = member.query && member.recursion ? { ...connection.args, maxDepth: MAX_DEPTH } : connection.args;
        return { ...connection, args, resolve: resolveList(member) };
      }
      case 'one':
        return { type: this.output(member.target), resolve: resolveToOne(member) };
      case 'relation': {
        const required =
          !member.nullable && member.enforced && !isGuarded(member) && !canBeHidden(member.target, this.denyByDefault);
        const description = member.description ?? `The ${member.target.name} that this row points at.`;
        return { type: this.output(member.target), required, description, resolve: resolveToOne(member) };
      }
    }
  }
}

export function typeNameOf(row: StoredRow): string {
  return objectTypeName(row.entity);
}
