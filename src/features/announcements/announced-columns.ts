import { Policy, predicateOf } from '../../model/access/policy.js';
import { familyOf, relationsOf, rootOf } from '../../model/entities.js';
import type { InputPath } from '../../model/errors.js';
import type { Column, Entity, Hop, Model, Viewer } from '../../model/model.js';
import type { Subject } from '../../sql/filter/operator.js';
import { FilterParser } from '../../sql/filter/parse-filter.js';
import { isRecord, remember } from '../../util/collections.js';

const byModel = new WeakMap<Model, Map<Entity, Column[]>>();

/** Has every claim, so that a rule shows which columns it compares. */
const SAMPLE_VIEWER = new Proxy({}, { get: (_, claim) => (typeof claim === 'string' ? '1' : undefined) }) as Viewer;

/**
 * The columns whose old and new values a commit announces, and by which a live query can narrow what it depends on:
 * keys, foreign keys, and what read rules compare with a value.
 */
export function announcedColumns(model: Model, entity: Entity): readonly Column[] {
  return remember(byModel, model, () => findAnnounced(model)).get(rootOf(entity)) ?? [];
}

/** Whether equal values have one text, in any session. */
export function hasOneSpelling({ type, expression, readOnly }: Column): boolean {
  const isPlain = type.enum !== undefined || /^(int[248]|uuid|text|varchar)$/.test(type.sql);
  return isPlain && !type.isNonCanonical && !type.stored && !type.element && !(expression && readOnly);
}

function findAnnounced({ entities }: Model): Map<Entity, Column[]> {
  const collector = new ComparedColumns({ policy: Policy.trusted, inRule: true });
  for (const entity of entities) {
    const rules = [entity.access.read, ...[...entity.properties.values()].map(({ access }) => access?.read)];
    for (const rule of rules) {
      try {
        const predicate = rule === undefined || predicateOf(rule, SAMPLE_VIEWER);
        if (typeof predicate !== 'boolean') for (const filter of predicate) collector.filter(entity, filter);
      } catch {
        // The columns of a rule that throws narrow nothing.
      }
    }
  }
  const isAnnounced = (type: Entity, column: Column): boolean =>
    collector.columns.has(column) ||
    [...type.uniques, ...type.referrers.map(({ far }) => far), ...relationsOf(type).map(({ near }) => near)].some(
      (columns) => columns.includes(column),
    );
  return new Map(
    entities
      .filter((entity) => !entity.base)
      .map((root) => {
        const columns = familyOf(root).flatMap((type) => type.columns.filter((it) => isAnnounced(type, it)));
        return [root, [...new Set(columns)].filter(hasOneSpelling)];
      }),
  );
}

/** Collects the columns that filters compare for equality. A sample viewer's operands mean nothing, and are not read. */
class ComparedColumns extends FilterParser {
  readonly columns = new Set<Column>();

  protected override list(hop: Hop, quantifier: string, filter: unknown, path: InputPath): undefined {
    if (quantifier === 'some') this.filter(hop.target, filter, path);
  }

  protected override comparisons({ columns }: Subject, operators: unknown): undefined {
    if (isRecord(operators) && ('eq' in operators || 'in' in operators)) for (const it of columns) this.columns.add(it);
  }
}
