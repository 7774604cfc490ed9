import { didYouMean } from 'graphql/jsutils/didYouMean.js';
import { suggestionList } from 'graphql/jsutils/suggestionList.js';
import { SetupError } from './errors.js';

/** Refuses a name that is not among the known ones, and offers the nearest. */
export function assertKnown(given: Iterable<string>, known: readonly string[], what: string): void {
  for (const name of given) {
    if (known.includes(name)) continue;
    const nearest = didYouMean(suggestionList(name, known).slice(0, 1));
    throw new SetupError(`"${name}" is not ${what}.${nearest || ` Choose from: ${known.join(', ') || 'none'}.`}`);
  }
}
