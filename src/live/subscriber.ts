import { AsyncResource } from 'node:async_hooks';
import { type ExecutionResult, GraphQLError } from 'graphql';
import type { Call } from '../graphql/execute/runner.js';
import { tokenExpired } from '../model/errors.js';

export type Run = (call: Call) => Promise<ExecutionResult>;

/** Where a subscriber's results come from. */
export interface Feed {
  /** A subscriber has begun to wait. */
  demand(): void;
  leave(subscriber: Subscriber): void;
}

/** One stream of results. It holds at most the latest, so a slow reader costs no queue. */
export class Subscriber implements AsyncIterableIterator<ExecutionResult> {
  readonly run: Run;
  feed: Feed | undefined;
  private unread: { result: ExecutionResult; digest?: string } | undefined;
  private lastDigest: string | undefined;
  private isEnded = false;
  private wake: (() => void) | undefined;
  private expiry: NodeJS.Timeout | undefined;

  constructor(
    readonly call: Call,
    run: Run,
    private readonly onEnd: () => void,
  ) {
    // A notification or another subscriber starts each run, which must still see this request's AsyncLocalStorage.
    this.run = AsyncResource.bind(run);
    const expiresAt = call.viewer?.exp;
    if (typeof expiresAt === 'number') this.expireAt(expiresAt * 1000);
  }

  private expireAt(time: number): void {
    const expire = (): void => {
      const { message, extensions } = tokenExpired();
      this.end({ errors: [new GraphQLError(message, { extensions })] });
    };
    const check = (): void => (Date.now() < time ? this.expireAt(time) : expire());
    this.expiry = setTimeout(check, Math.min(time - Date.now(), 2 ** 31 - 1));
  }

  get isWaiting(): boolean {
    return this.wake !== undefined;
  }

  /** A result that the subscriber has read already is not given again. */
  offer(result: ExecutionResult, digest: string): void {
    if (this.isEnded) return;
    this.unread = digest === this.lastDigest ? undefined : { result, digest };
    if (this.unread) this.rouse();
  }

  private rouse(): void {
    this.wake?.();
    this.wake = undefined;
  }

  end(farewell?: ExecutionResult): void {
    if (this.isEnded) return;
    this.isEnded = true;
    this.unread = farewell && { result: farewell };
    clearTimeout(this.expiry);
    this.feed?.leave(this);
    this.onEnd();
    this.rouse();
  }

  async next(): Promise<IteratorResult<ExecutionResult>> {
    while (!this.unread && !this.isEnded) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        this.feed?.demand();
      });
    }
    const { unread } = this;
    this.unread = undefined;
    this.lastDigest = unread?.digest;
    return unread ? { value: unread.result } : { done: true, value: undefined };
  }

  async return(): Promise<IteratorResult<ExecutionResult>> {
    this.end();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
