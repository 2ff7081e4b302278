// A message to an executor and back costs more than a small task does, so quick tasks travel several at a time.
import { BUNDLE_MS, type TaskOutcome } from '../protocol/messages.js';

/** How many quick tasks in a row it takes to expect more of them. */
const QUICK_STREAK = 16;
const MAX_TASKS = 128;

/** How many of a stage's tasks to send at once, judging by those that have ended. */
export class BundleSize {
  #streak = 0;
  #streakMs = 0;
  #hasLostExecutor = false;

  get next(): number {
    if (this.#hasLostExecutor || this.#streak < QUICK_STREAK) return 1;
    return Math.min(MAX_TASKS, this.#streak, Math.floor((BUNDLE_MS * this.#streak) / this.#streakMs));
  }

  add({ status, runMs }: TaskOutcome): void {
    const isQuick = status === 'succeeded' && runMs < BUNDLE_MS;
    this.#streak = isQuick ? this.#streak + 1 : 0;
    this.#streakMs = isQuick ? this.#streakMs + runMs : 0;
  }

  /** Nobody knows which task of a bundle ended its executor, so from now on each runs alone. */
  executorLost(): void {
    this.#hasLostExecutor = true;
  }
}
