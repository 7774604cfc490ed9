// PostgreSQL changes the type of no column that a generated column uses. So the generated column loses its expression
// first, and is made anew once the types have changed.
import { addColumnSql, alterColumn, columnComment, dropColumnSql, hasColumn, mentions } from '../schema/ddl.js';
import type { ActualColumn, ActualTable } from '../schema/read-actual.js';
import { type Column, columnIn, isSame } from '../schema/schema.js';
import { columnTitle, remade } from './column-steps.js';
import type { ChangedColumn, Comparison, MigrationStep } from './step.js';

/** How to drop a column and add it with another definition, keeping what is attached to it. */
export function remaking(
  table: ActualTable,
  actual: ActualColumn,
): { remake(column: Column): string[]; setsAside: ChangedColumn[] } {
  const { name } = actual;
  const attached = table.parts.filter(({ uses }) => uses.includes(name));
  const keys = attached.filter(({ kind, isConstraint }) => isConstraint && kind !== 'check' && kind !== 'foreign');
  return {
    remake: ({ collation = actual.collation, comment = actual.comment, ...column }) => [
      dropColumnSql(table, name),
      addColumnSql(table, { ...column, name, collation }),
      ...(comment ? [columnComment(table, { ...actual, comment })] : []),
      ...keys.map(({ create }) => create),
    ],
    // An attached key counts too, since another table's foreign key may rest on it.
    setsAside: actual.hasDependants || attached.length > 0 ? [{ table, column: name, withConstraints: true }] : [],
  };
}

/** The steps, with those that take generated columns around each change of type. */
export function aroundGenerated({ desired, actual }: Comparison, steps: readonly MigrationStep[]): MigrationStep[] {
  const all = new Set(steps);
  const stepOn = (subject: string): MigrationStep | undefined => steps.find((step) => step.subject === subject);
  for (const table of actual.tables) {
    for (const column of table.columns) {
      const { name, generated } = column;
      if (!generated || stepOn(`drop column ${columnTitle(table.was, column)}`)) continue;
      const causes = steps.filter(({ retypes }) =>
        retypes?.some((it) => isSame(it.table, table) && mentions(generated, it.column)),
      );
      if (!causes[0]) continue;

      const title = columnTitle(table, column);
      const described = columnIn(desired, table, name);
      const [generation, retyping] = [stepOn(`generation of ${title}`), stepOn(`type of ${title}`)];
      const { remake, setsAside } = remaking(table, column);
      const detach = (it: Column): string[] =>
        // A virtual column has no values to keep, and cannot drop its expression.
        /virtual\s*$/i.test(it.generated ?? '')
          ? remake({ ...it, generated: undefined, nullable: true })
          : [alterColumn(table, name, 'drop expression')];
      const isDrift = causes.every((it) => it.isDrift);
      const shared = { says: causes[0].says, when: hasColumn(table, name), isDrift, setsAside };
      const before = remade(column);
      all.add({
        ...shared,
        phase: 'detach generated',
        subject: `expression of ${title}`,
        sql: detach(before),
        undo: remake(before),
      });
      if (generation) all.delete(generation);
      if (generation && !described?.generated) continue;

      if (retyping) all.delete(retyping);
      const after = {
        ...before,
        ...(described && { nullable: described.nullable, comment: described.comment }),
        ...(described && (generation ?? retyping) && { type: described.type, collation: described.collation }),
        generated: described?.generated ?? generated,
      };
      // `down` converts the table's other columns back before it remakes this one, so no expression may be left on it.
      all.add({
        ...shared,
        phase: 'regenerate',
        subject: `generation of ${title}`,
        sql: remake(after),
        undo: detach(after),
      });
    }
  }
  return [...all];
}
