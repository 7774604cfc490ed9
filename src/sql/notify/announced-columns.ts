import { predicateOf } from '../../model/access/policy.js';
import { familyOf, relationsOf, rootOf } from '../../model/entities.js';
import type { Column, Entity, Model, Viewer } from '../../model/model.js';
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
  const compared = new Set<Column>();
  for (const entity of entities) {
    const rules = [entity.access.read, ...[...entity.properties.values()].map(({ access }) => access?.read)];
    for (const rule of rules) {
      try {
        collectCompared(entity, rule === undefined ? [] : predicateOf(rule, SAMPLE_VIEWER), compared);
      } catch {
        // Its columns then narrow nothing.
      }
    }
  }
  const isAnnounced = (type: Entity, column: Column): boolean =>
    compared.has(column) ||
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

function collectCompared(entity: Entity, filter: unknown, into: Set<Column>): void {
  if (Array.isArray(filter)) for (const branch of filter) collectCompared(entity, branch, into);
  for (const [name, operand] of isRecord(filter) ? Object.entries(filter) : []) {
    const member = entity.members.get(name);
    if (!member) collectCompared(entity, operand, into);
    else if ('target' in member)
      collectCompared(member.target, member.kind === 'list' && isRecord(operand) ? operand.some : operand, into);
    else if (member.kind === 'field' && isRecord(operand) && ('eq' in operand || 'in' in operand))
      into.add(member.column);
  }
}
