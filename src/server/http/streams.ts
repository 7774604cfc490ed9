import type { ExecutionResult } from 'graphql';
import { countSubscriptions } from '../../database/telemetry.js';
import type { Viewer } from '../../model/model.js';

/** When the viewer's token expires, in milliseconds since 1970, if that is still to come. */
export function expiryOf(viewer: Viewer | null | undefined): number | undefined {
  const time = typeof viewer?.exp === 'number' ? viewer.exp * 1000 : 0;
  return time > Date.now() ? time : undefined;
}

/** Closes the connection under a subscription, and resolves when it is closed. */
export type HangUp = () => Promise<unknown>;

/**
 * The open subscriptions, as their transports see them. A client that is told `complete` never asks again, so one whose
 * server stops or whose token expires loses its connection instead, and comes back with a new one.
 */
export class Streams {
  isClosing = false;

  serve(
    results: AsyncIterableIterator<ExecutionResult>,
    viewer: Viewer | null,
    hangUp: HangUp,
    onEnd: () => void,
  ): AsyncIterableIterator<ExecutionResult> {
    const expiresAt = expiryOf(viewer) ?? Number.POSITIVE_INFINITY;
    let uncount: (() => void) | undefined = countSubscriptions();
    const end = async (): Promise<IteratorResult<ExecutionResult>> => {
      uncount?.();
      uncount = undefined;
      onEnd();
      await results.return?.();
      return { done: true, value: undefined };
    };
    return {
      next: async () => {
        const step = await results.next();
        if (!step.done) return step;
        const isUnwanted = uncount === undefined;
        await end();
        if (!isUnwanted && (this.isClosing || Date.now() >= expiresAt)) await hangUp();
        return step;
      },
      return: end,
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }
}
