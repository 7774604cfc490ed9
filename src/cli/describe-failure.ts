import { messageOf, SetupError } from '../model/errors.js';

export const withoutPasswords = (text: string): string =>
  text.replace(/(:\/\/[^:/\s]*):\S*@/g, '$1@').replace(/(password=)[^&\s']*/gi, '$1...');

/** One sentence for a fault that was foreseen, and the stack for any other. */
export function describeFailure(error: unknown): string {
  const isExpected = error instanceof SetupError || (error instanceof Error && 'code' in error);
  return withoutPasswords(`error: ${isExpected || !(error instanceof Error) ? messageOf(error) : error.stack}`);
}
