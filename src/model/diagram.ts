import { isInverse, relationsOf } from './entities.js';
import type { Entity, Model } from './model.js';

/** The relations as a Mermaid ER diagram. Each line is labelled with the owning side, then its inverse. */
export function printDiagram({ entities }: Model): string {
  const nameOf = ({ name }: Entity): string => `"${name.replaceAll('"', '')}"`;
  const lines = entities.flatMap((entity) => [
    nameOf(entity),
    ...(entity.base ? [`${nameOf(entity.base)} ||..o| ${nameOf(entity)} : "subtype"`] : []),
    ...relationsOf(entity)
      .filter((relation) => relation.owner === entity)
      .map((relation) => {
        const inverse = [...relation.target.members.values()]
          .filter(isInverse)
          .find((it) => it.relation === relation && !it.via && !it.where);
        const ends = `${relation.nullable ? '|o' : '||'}--${relation.unique ? 'o|' : 'o{'}`;
        return `${nameOf(relation.target)} ${ends} ${nameOf(entity)} : "${relation.name}${inverse ? ` / ${inverse.name}` : ''}"`;
      }),
  ]);
  return `erDiagram\n${lines.map((line) => `  ${line}\n`).join('')}`;
}
