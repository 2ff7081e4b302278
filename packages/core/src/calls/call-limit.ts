import { type Deferred, deferred } from '../support/async.js';
import { AfterglowError } from '../support/errors.js';

/** Counts one step's calls in one job against `maxCalls`. */
export class CallLimit {
  readonly #maxCalls: number;
  readonly #hasMemo: boolean;
  /** A task appears once for each of its calls that has not ended. */
  readonly #inFlight: number[] = [];
  readonly #allEnded: Deferred<void> = deferred();
  #counted = 0;

  constructor(maxCalls: number, hasMemo: boolean) {
    this.#maxCalls = maxCalls;
    this.#hasMemo = hasMemo;
  }

  /** Failing at once would cancel the calls in flight, which are paid for. So a refusal waits for them. */
  async count(taskId: number): Promise<void> {
    if (this.#counted < this.#maxCalls) {
      this.#counted++;
      this.#inFlight.push(taskId);
      return;
    }
    if (this.#inFlight.length > 0) await this.#allEnded.promise;
    const remedy = this.#hasMemo
      ? 'The memo keeps their results. Run the job again to go on, or raise maxCalls.'
      : 'Raise maxCalls, or add a memo so that each run goes on from the last.';
    throw new AfterglowError(
      'CALL_LIMIT',
      `The job needs more calls than its maxCalls of ${this.#maxCalls}. ${remedy}`,
    );
  }

  callEnded(taskId: number): void {
    const at = this.#inFlight.indexOf(taskId);
    if (at >= 0) this.#inFlight.splice(at, 1);
    if (this.#inFlight.length === 0 && this.#counted === this.#maxCalls) this.#allEnded.resolve();
  }

  taskEnded(taskId: number): void {
    while (this.#inFlight.includes(taskId)) this.callEnded(taskId);
  }
}
