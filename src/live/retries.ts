export const RETRY_MS = 500;

interface Retried {
  demand(): void;
}

/**
 * The queries that found the database unavailable. They try again one at a time, so that an outage costs the same
 * connections and log lines however many there are, and all run once any query gets an answer.
 */
export class Retries {
  private readonly waiting = new Set<Retried>();
  private timer: NodeJS.Timeout | undefined;

  add(query: Retried): void {
    this.waiting.add(query);
    this.timer ??= setInterval(() => this.release([...this.waiting].slice(0, 1)), RETRY_MS).unref();
  }

  has(query: Retried): boolean {
    return this.waiting.has(query);
  }

  delete(query: Retried): void {
    this.waiting.delete(query);
    if (this.waiting.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }

  release(queries = [...this.waiting]): void {
    for (const query of queries) {
      this.delete(query);
      query.demand();
    }
  }
}
