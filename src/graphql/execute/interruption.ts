import type { Session } from '../../database/session/session.js';
import type { OwnsideError } from '../../model/errors.js';

/** Cuts an operation short, in whichever of its attempts is running. */
export class Interruption {
  private statementCount = 0;
  private session: Session | undefined;
  private reason: OwnsideError | undefined;
  private onCut: ((reason: OwnsideError) => void) | undefined;

  watch(session: Session): Session {
    this.statementCount += this.session?.statementCount ?? 0;
    this.session = session;
    if (this.reason) session.abort(this.reason);
    return session;
  }

  get totalStatements(): number {
    return this.statementCount + (this.session?.statementCount ?? 0);
  }

  interrupt(reason: OwnsideError): void {
    this.reason ??= reason;
    this.session?.abort(reason);
    // A session that is committing is not aborted, and its client must hear the true outcome.
    if (this.session?.fatal) this.onCut?.(this.session.fatal);
  }

  /** Rejects on an interruption, even if the work is stuck outside the database. */
  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.onCut = reject;
      work.then(resolve, reject);
    });
  }
}
