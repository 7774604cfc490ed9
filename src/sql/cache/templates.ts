import { LRUCache } from 'lru-cache';
import { Policy } from '../../model/access/policy.js';
import type { Entity } from '../../model/model.js';
import { idOf, remember } from '../../util/collections.js';
import { bytesOfData, MEGABYTE } from '../../util/memory.js';
import { isSameData } from '../../util/plain-data.js';
import type { Batch } from '../select/batch.js';
import { type Filled, type Given, ParameterSlot, type Question, Recording } from './recording.js';

const MAX_TEMPLATES = 8;
/** A template keeps the values of the request that made it. */
const MAX_KEPT_CHARACTERS = 8000;
const BYTES_PER_TEMPLATE = 4000;
/** A condition of a dozen characters is kept as an answer, a pattern, a parsed tree and a slot for each statement. */
const BYTES_PER_KEPT_CHARACTER = 150;
/** SQL is held in the pieces that it was joined from, beside the layout of its rows. */
const BYTES_PER_SQL_CHARACTER = 10;
/** A parameter's slot, with the closure that fills it. */
const BYTES_PER_PARAMETER = 400;

let templateCount = 0;

/** Bounds all templates of the process together. Its references are weak, so that a template goes when its plan does. */
const kept = new LRUCache<number, WeakRef<Map<number, unknown>>>({
  maxSize: 48 * MEGABYTE,
  maxEntrySize: 2 * MEGABYTE,
  noDisposeOnSet: true,
  dispose: (owner, id) => owner.deref()?.delete(id),
});

/** What was built, perhaps for another viewer. Its batches may run only as `bind` gives them. */
export interface Bound<T> {
  built: T;
  bind<B extends Batch>(batch: B): B;
}

interface Template<T, G> {
  key: string;
  built: T;
  questions: readonly Question<G>[];
}

/** The statements of one place in a plan: compiled once for each shape of the rules and arguments, and then bound. */
export class Templates<T, G extends Given = Given> {
  /** By their numbers in `kept`, oldest first. */
  private readonly templates = new Map<number, Template<T, G>>();

  /** `key` stands for whatever `build` reads other than through its recording. */
  get(given: G, key: string, build: (recording: Recording<G>) => T): Bound<T> {
    for (const [id, template] of this.templates) {
      const filled = template.key === key && fill(template.questions, given);
      if (!filled) continue;
      kept.get(id);
      return {
        built: template.built,
        bind: (batch) => ({ ...batch, params: filled.get(batch.params) ?? batch.params }),
      };
    }
    const recording = new Recording(given);
    const built = build(recording);
    const characters = key.length + recording.size;
    if (recording.isSpoilt || characters > MAX_KEPT_CHARACTERS) return { built, bind: (batch) => ({ ...batch }) };

    const id = templateCount++;
    const [oldest = id] = this.templates.keys();
    if (this.templates.size >= MAX_TEMPLATES) kept.delete(oldest);
    this.templates.set(id, { key, built, questions: recording.finish() });
    let size = 0;
    const grow = (bytes: number): void => {
      size += bytes;
      if (this.templates.has(id)) kept.set(id, new WeakRef(this.templates), { size });
    };
    grow(BYTES_PER_TEMPLATE + BYTES_PER_KEPT_CHARACTER * characters);
    // Only here are the template's statements seen, whose size depends on the columns and the access rules.
    const bind = <B extends Batch>(batch: B): B => {
      const { select, params } = batch;
      grow(BYTES_PER_SQL_CHARACTER * select.length + BYTES_PER_PARAMETER * params.length + bytesOfData(params));
      return { ...batch };
    };
    return { built, bind };
  }
}

/** Undefined unless every answer has the shape that it had. */
function fill<G>(questions: readonly Question<G>[], given: G): Filled | undefined {
  const filled: Filled = new Map();
  const take = (slot: object, operand: unknown): boolean =>
    slot instanceof ParameterSlot && operand !== undefined && operand !== null && slot.fill(operand, filled);
  return questions.every(({ ask, pattern }) => isSameData(pattern, ask(given), take)) ? filled : undefined;
}

const MAX_SHARED = 100;

const shared = new WeakMap<Entity, LRUCache<string, Templates<Batch>>>();

/** A batch on one entity that no plan owns. `parts` are all else that it is built from; objects count by identity. */
export function sharedBatch<B extends Batch>(
  policy: Policy,
  entity: Entity,
  parts: readonly (object | string | boolean | undefined)[],
  build: (policy: Policy) => B,
): B {
  if (policy === Policy.trusted) return build(policy);
  const key = parts.map((it) => (typeof it === 'object' ? idOf(it) : it)).join();
  const ofEntity = remember(shared, entity, () => new LRUCache<string, Templates<Batch>>({ max: MAX_SHARED }));
  const templates = remember<string, Templates<Batch>>(ofEntity, key, () => new Templates());
  const { built, bind } = templates.get({ policy }, '', build);
  return bind(built as B);
}
