import { setWakingInterval } from '../waking-time.js';

/** Calls `onExpiry` each time that a condition has held for `ms` on end, not counting pauses of this thread. */
export class GracePeriod {
  readonly #ms: number;
  readonly #onExpiry: () => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(ms: number, onExpiry: () => void) {
    this.#ms = ms;
    this.#onExpiry = onExpiry;
  }

  set(holds: boolean): void {
    if (holds) this.#timer ??= setWakingInterval(this.#onExpiry, this.#ms).unref();
    else {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
  }
}
