import { whileWaiting } from '@afterglow/core/internal';

/** Calls `onExpiry` whenever a condition has held for `ms` without a break, not counting pauses of this thread. */
export class GracePeriod {
  readonly #ms: number;
  readonly #onExpiry: () => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(ms: number, onExpiry: () => void) {
    this.#ms = ms;
    this.#onExpiry = onExpiry;
  }

  set(holds: boolean): void {
    if (holds) this.#timer ??= whileWaiting(this.#ms, this.#onExpiry).unref();
    else {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
  }
}
