import type { Rate } from '../operators/calls.js';
import { type Deferred, deferred } from '../support/async.js';
import { taskEnded } from '../support/errors.js';
import { MAX_TIMER_MS } from '../support/patience.js';
import { realClearTimeout, realSetTimeout } from '../support/realm.js';

/**
 * Lets no window of `perMs` hold more than `calls` starts. A turn counts from when it is given until `perMs` after its
 * start is confirmed. So the limit holds however late a message is, and executors need no clock in common.
 */
export class RateLimit {
  readonly #rate: Rate;
  /** When each start in the window was confirmed, oldest first. */
  readonly #starts: number[] = [];
  /** A task appears once for each turn that it has yet to confirm. */
  readonly #unconfirmed: number[] = [];
  #waiting: { taskId: number; turn: Deferred<void> }[] = [];
  #timer: NodeJS.Timeout | undefined;

  constructor(rate: Rate) {
    this.#rate = rate;
  }

  /** Rejects if the task ends first. */
  awaitTurn(taskId: number): Promise<void> {
    const turn = deferred();
    this.#waiting.push({ taskId, turn });
    this.#giveTurns();
    return turn.promise;
  }

  confirm(taskId: number): void {
    const at = this.#unconfirmed.indexOf(taskId);
    if (at < 0) return;
    this.#unconfirmed.splice(at, 1);
    this.#starts.push(performance.now());
    this.#giveTurns();
  }

  /** An executor that was lost may have used its turns. */
  taskEnded(taskId: number): void {
    for (const each of this.#waiting) if (each.taskId === taskId) each.turn.reject(taskEnded());
    this.#waiting = this.#waiting.filter((each) => each.taskId !== taskId);
    while (this.#unconfirmed.includes(taskId)) this.confirm(taskId);
  }

  #giveTurns(): void {
    const { calls, perMs } = this.#rate;
    const now = performance.now();
    while (now - this.#starts[0] > perMs) this.#starts.shift();
    for (const { taskId, turn } of this.#waiting.splice(0, calls - this.#starts.length - this.#unconfirmed.length)) {
      this.#unconfirmed.push(taskId);
      turn.resolve();
    }
    realClearTimeout(this.#timer);
    if (this.#waiting.length === 0 || this.#starts.length === 0) return;
    const waitMs = Math.ceil(this.#starts[0] + perMs - now);
    this.#timer = realSetTimeout(() => this.#giveTurns(), Math.min(waitMs, MAX_TIMER_MS)).unref();
  }
}
