// A project from before snapshots has none, so what its entities described is read from its migrations: a statement in
// the ORM's own style came from an entity. Whatever is in doubt counts as made by hand, and so is never dropped.

import { pascalCase } from '../../model/naming/names.js';
import { quote } from '../../model/quote.js';
import { sameSet } from '../../util/collections.js';
import { literalsIn } from './ddl.js';
import type { ActualColumn, ActualObject, ActualSchema, ActualTable } from './read-actual.js';
import { byName, type Column, find, type Schema, sqlName, type Table, type TableObject } from './schema.js';

const STATEMENT = /addSql\(\s*(?:`((?:[^`\\]|\\.)*)`|'((?:[^'\\]|\\.)*)')/gs;
const ORM_STYLE =
  /^(create (table|type|schema|(unique )?index)|alter (table|type)|drop (table|type|index)|comment on \w+)( if (not )?exists)? ".*;$/s;
/** What nobody writes by hand: a nullable column marked `null`, or a table made or dropped in just this way. */
const ORM_ONLY =
  /^drop table if exists ".*" cascade;$|^create table .*, constraint "[^"]+_pkey" primary key \("|^alter table \S+ add (column )?"[^"]+" [^,]* null[;, ]/;
const LABEL_CHECK = /^\(+"?[^()]+"?\)?(::text)? (= ANY \(\(?ARRAY\[|<@ ARRAY\[|= ')/;

class History {
  /** Of the migrations that are mostly in the ORM's style. */
  readonly likely: string[] = [];
  /** Of those that are the ORM's beyond doubt. */
  readonly certain: string[] = [];

  constructor(sources: readonly string[]) {
    for (const source of sources) {
      const all = [...source.matchAll(STATEMENT)].map(([, a, b]) => (a ?? b ?? '').replace(/\\(.)/gs, '$1'));
      const styled = all.filter((sql) => ORM_STYLE.test(sql));
      const isCertain = styled.some((sql) => ORM_ONLY.test(sql));
      if (isCertain) this.certain.push(...styled);
      if (isCertain || (styled.length === all.length && styled.length > 1)) this.likely.push(...styled);
    }
  }

  private about(table: Table, statements: readonly string[]): string[] {
    const name = sqlName(table);
    return statements.filter(
      (sql) => sql.startsWith(`create table ${name} `) || sql.startsWith(`alter table ${name} `),
    );
  }

  madeTable(table: Table): boolean {
    const name = sqlName(table);
    return (
      [`drop table if exists ${name} cascade;`, `drop table ${name};`].some((sql) => this.certain.includes(sql)) &&
      this.certain.some((sql) => sql.startsWith(`create table ${name} ("`))
    );
  }

  /** The column's definition in each statement that made it or set its default. */
  definitions(table: Table, { name }: Column): string[] {
    const pieces = (statements: readonly string[]): string[] =>
      this.about(table, statements).flatMap((sql) =>
        sql
          .split(
            /(?<=^create table \S+) \((?=")|, (?=")|,? (?:add column|add|alter column|rename column "[^"]+" to) (?=")/,
          )
          .slice(1),
      );
    return [
      ...pieces(this.certain).filter((it) => / (null|(small|big)?serial)\b/.test(it)),
      ...pieces(this.likely).filter((it) => /^"[^"]+"(;| set default )/.test(it)),
    ].filter((it) => it.startsWith(quote(name)));
  }

  madeObject(table: Table, { kind, name, columns, isPlain }: ActualObject): boolean {
    if (!isPlain) return false;
    if (kind === 'primary') return true;
    const mentions = (sql: string): boolean => sql.includes(` ${quote(name)} `) || sql.includes(`constraint ${name} `);
    if (kind === 'check')
      return this.about(table, this.certain).some(
        (sql) => (sql.startsWith('create') || sql.includes(` ${name} check(`)) && mentions(sql),
      );
    return (name.endsWith(`_${kind}`) && name.includes(columns[0] ?? '') ? this.likely : this.certain).some(mentions);
  }
}

export function inferPrevious(actual: ActualSchema, desired: Schema, files: readonly { class: object }[]): Schema {
  const history = new History(files.map((file) => String(file.class)));
  return {
    tables: actual.tables
      .filter((table) => table.isTable && (find(desired.tables, table) || history.madeTable(table)))
      .map((table) => inferTable(table, find(desired.tables, table), history)),
    enums: actual.enums.filter(
      (type) =>
        find(desired.enums, type) || history.likely.some((sql) => sql.startsWith(`create type ${sqlName(type)} as`)),
    ),
    extras: [],
  };
}

function inferTable(table: ActualTable, desired: Table | undefined, history: History): Table {
  const labelCheckOf = ({ name }: Column): ActualObject | undefined =>
    table.parts.find(
      (object) =>
        sameSet(object.columns, [name]) &&
        object.name.endsWith('_check') &&
        LABEL_CHECK.test(object.expression ?? '') &&
        (byName(desired?.columns, name)?.labels ||
          history.likely.some((sql) => sql.includes(`${sqlName(table)} `) && sql.includes(`(${quote(name)} in (`))),
    );
  const columnOf = (column: ActualColumn): Column[] => {
    const [now, definitions] = [byName(desired?.columns, column.name), history.definitions(table, column)];
    if (!now && definitions.length === 0) return [];
    const hadDefault = now?.default !== undefined || definitions.some((it) => it.includes(' default '));
    const labelCheck = labelCheckOf(column)?.expression;
    return [
      {
        name: column.name,
        type: column.type,
        nullable: column.nullable,
        default: hadDefault ? column.default : undefined,
        numbering: now && Boolean(now.numbering) <= Boolean(column.numbering) ? now.numbering : column.numbering,
        generated: now?.generated && column.generated,
        collation: now?.collation && column.collation,
        comment: now?.comment && column.comment,
        labels: labelCheck ? literalsIn(labelCheck) : undefined,
      },
    ];
  };
  const labelChecks = table.columns.map(labelCheckOf);
  const isRelation = (object: TableObject): boolean =>
    table.parts.some(
      ({ kind, columns }) => kind === 'foreign' && sameSet(object.columns.slice(0, columns.length), columns),
    );
  const parts: TableObject[] = table.parts.filter(
    (object) => labelChecks.includes(object) || history.madeObject(table, object),
  );
  return {
    schema: table.schema,
    name: table.name,
    entities: desired?.entities ?? (/^[a-z]+(_[a-z]+)*$/.test(table.name) ? [pascalCase(table.name)] : undefined),
    comment: desired?.comment && table.comment,
    columns: table.columns.flatMap(columnOf),
    parts: [
      ...parts.map(({ kind, name, columns, deferral, target, targetColumns, onDelete, onUpdate, expression }) => ({
        ...{ kind, name, columns, deferral, target, targetColumns, onDelete, onUpdate, expression },
      })),
      // A foreign key that has gone without its index so far is not a change.
      ...(desired?.parts.filter((object) => object.isImplied && isRelation(object) && !byName(parts, object.name)) ??
        []),
    ],
  };
}
