import { didYouMean } from 'graphql/jsutils/didYouMean.js';
import { suggestionList } from 'graphql/jsutils/suggestionList.js';
import { SetupError } from './errors.js';

/** Up to this many known names are all shown, since the nearest in spelling may not be the one that was meant. */
const FEW = 4;

/** Refuses a name that is not among the known ones, and offers the nearest. */
export function assertKnown(given: Iterable<string>, known: readonly string[], what: string): void {
  for (const name of given) {
    if (known.includes(name)) continue;
    const nearest = didYouMean(suggestionList(name, known).slice(0, 1));
    const choices = nearest && known.length > FEW ? '' : ` Choose from: ${known.join(', ') || 'none'}.`;
    throw new SetupError(`"${name}" is not ${what}.${nearest}${choices}`);
  }
}
