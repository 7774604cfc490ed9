import { LRUCache } from 'lru-cache';
import { Policy } from '../../model/access/policy.js';
import type { Entity } from '../../model/model.js';
import { remember } from '../../util/collections.js';
import { isSameData } from '../../util/plain-data.js';
import type { Batch } from '../select/batch.js';
import type { Filled } from './recording.js';
import { type Given, ParameterSlot, type Question, Recording } from './recording.js';

const MAX_TEMPLATES = 8;
/** A template keeps the values of the request that made it. */
const MAX_KEPT_CHARACTERS = 4000;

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
  private readonly templates: Template<T, G>[] = [];

  /** `key` stands for whatever `build` reads other than through its recording. */
  get(given: G, key: string, build: (recording: Recording<G>) => T): Bound<T> {
    for (const template of this.templates) {
      const filled = template.key === key && fill(template.questions, given);
      if (filled) return bound(template.built, filled);
    }
    const recording = new Recording(given);
    const built = build(recording);
    if (!recording.isSpoilt && key.length + recording.size <= MAX_KEPT_CHARACTERS) {
      if (this.templates.unshift({ key, built, questions: recording.finish() }) > MAX_TEMPLATES) this.templates.pop();
    }
    return bound(built, new Map());
  }
}

function bound<T>(built: T, filled: Filled): Bound<T> {
  return { built, bind: (batch) => ({ ...batch, params: filled.get(batch.params) ?? batch.params }) };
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
const numbers = new WeakMap<object, number>();
let numbered = 0;

/** A batch on one entity that no plan owns. `parts` are all else that it is built from; objects count by identity. */
export function sharedBatch<B extends Batch>(
  policy: Policy,
  entity: Entity,
  parts: readonly (object | string | boolean | undefined)[],
  build: (policy: Policy) => B,
): B {
  if (policy === Policy.trusted) return build(policy);
  const key = parts.map((it) => (typeof it === 'object' ? remember(numbers, it, () => numbered++) : it)).join();
  const ofEntity = remember(shared, entity, () => new LRUCache<string, Templates<Batch>>({ max: MAX_SHARED }));
  const templates = remember<string, Templates<Batch>>(ofEntity, key, () => new Templates());
  const { built, bind } = templates.get({ policy }, '', build);
  return bind(built as B);
}
