// What a function takes and gives, in the model's terms.

import { relationBehind } from '../../model/entities.js';
import type { Parameter, Returned, RowType } from '../../model/functions.js';
import type { Entity } from '../../model/model.js';
import { camelCase, freeName, pascalCase } from '../../model/naming/names.js';
import { type EnumType, type ValueType, valueType } from '../../model/values/value-type.js';
import { at, remember, sameSet } from '../../util/collections.js';
import { actualType } from '../facts/column-facts.js';
import type { CatalogFunction } from '../queries/read-functions.js';
import type { CatalogType, Types } from '../queries/read-types.js';

/** Why a function cannot be served. The message completes "… is not served: ". */
export class Unservable extends Error {}

export class FunctionTypes {
  /** The enums that no column has. */
  readonly newEnums: EnumType[] = [];
  private readonly enums = new Map<CatalogType, EnumType>();

  constructor(
    private readonly types: Types,
    private readonly entities: readonly Entity[],
    private readonly searchPath: readonly string[],
  ) {}

  /** Undefined for a type that is no table's. A table that is not served must not be readable through a function. */
  rowType(id: number): RowType | undefined {
    const type = this.types.base(id);
    if (type.tableName === null) return undefined;
    const candidates = this.entities.filter(({ table, base, internal }) => {
      const { schema, name } = relationBehind(table) ?? {};
      const isInSchema = schema === undefined ? this.searchPath.includes(type.schema) : schema === type.schema;
      return !base && !internal && name === type.tableName && isInSchema;
    });
    const entity = candidates.find(({ table }) => table.query === undefined) ?? candidates[0];
    if (!entity) throw new Unservable(`it has rows of ${type.schema}.${type.tableName}, which is not served`);
    return { entity, sql: this.types.sql(type) };
  }

  /** The inputs, leaving out the first `skipped`. */
  parameters({ parameters, defaultCount }: CatalogFunction, skipped: number): Parameter[] {
    const inputs = parameters.filter(({ mode }) => 'ibv'.includes(mode));
    const taken = new Set<string>();
    return [...inputs.entries()].slice(skipped).map(([index, { name, typeId, mode }]) => {
      if (this.rowType(typeId))
        throw new Unservable('only a stable function may take a row, and only first; mark it STABLE, or take a key');
      return {
        name: freeName(taken, name === null ? `arg${index + 1}` : camelCase(name)),
        sqlName: name ?? undefined,
        type: this.value(typeId),
        cast: this.types.sql(this.types.get(typeId)),
        hasDefault: index >= inputs.length - defaultCount,
        isVariadic: mode === 'v',
      };
    });
  }

  returned({ returnTypeId, parameters }: CatalogFunction): Returned {
    const row = this.rowType(returnTypeId);
    if (row) return { kind: 'row', ...row };
    const type = this.types.base(returnTypeId);
    if (type.kind === 'pseudo' && type.name === 'void') return { kind: 'nothing' };
    const outputs = parameters.filter(({ mode }) => 'obt'.includes(mode));
    const isTable = outputs.length > 1 || (outputs.length === 1 && at(outputs, 0).mode === 't');
    const columns = type.kind === 'composite' ? type.members : isTable ? outputs : [];
    if (columns.length === 0) return { kind: 'value', type: this.value(returnTypeId) };
    const taken = new Set<string>();
    const fields = columns.map(({ name, typeId }, index) => ({
      name: freeName(taken, camelCase(name ?? `column${index + 1}`)),
      type: this.value(typeId),
    }));
    return { kind: 'record', fields };
  }

  private value(id: number): ValueType {
    this.assertPlain(id);
    const element = this.types.element(id);
    const leaf = element ?? this.types.base(id);
    const enumType = leaf.labels.length > 0 ? remember(this.enums, leaf, () => this.enumOf(leaf)) : undefined;
    return actualType(valueType(this.types.sql(leaf) + (element ? '[]' : ''), enumType), { typeId: id }, this.types);
  }

  private assertPlain(id: number): void {
    const { kind, name, schema, tableName, elementId, members, isUsable } = this.types.base(id);
    if (kind === 'pseudo' || name === 'refcursor')
      throw new Unservable(`GraphQL has no type for ${name}; wrap it in a function with plain types`);
    // As text, such a row would get past its table's read rule.
    if (tableName !== null)
      throw new Unservable(`it has a row of ${tableName} inside another value; return SETOF ${tableName}`);
    if (!isUsable) throw new Unservable(`this role may not use its type ${name}; GRANT USAGE on the schema ${schema}`);
    for (const inner of elementId === null ? members.map(({ typeId }) => typeId) : [elementId]) this.assertPlain(inner);
  }

  private enumOf({ name, labels }: CatalogType): EnumType {
    const known = this.entities
      .flatMap(({ columns }) => columns.flatMap(({ type }) => type.enum ?? []))
      .filter((it) => sameSet(it.labels, labels));
    const own = known.find((it) => it.name === pascalCase(name)) ?? known[0];
    return own ?? at(this.newEnums, this.newEnums.push({ name: pascalCase(name), labels }) - 1);
  }
}
