import { setTimeout } from 'node:timers/promises';
import { MAX_TIMER_MS } from '../../support/patience.js';

/** The steps whose calls are held back on this executor, because a server has asked for a pause. */
export class Holds {
  readonly #until = new Map<number, number>();

  add(rddId: number, ms: number): void {
    if (ms > this.#leftMs(rddId)) this.#until.set(rddId, performance.now() + ms);
  }

  isHeld(rddId: number): boolean {
    if (this.#leftMs(rddId) > 0) return true;
    this.#until.delete(rddId);
    return false;
  }

  /** The hold may have grown meanwhile, so ask `isHeld` again. A call that nobody needs does not keep the process alive. */
  wait(rddId: number, signal: AbortSignal): Promise<void> {
    return setTimeout(Math.min(Math.ceil(this.#leftMs(rddId)), MAX_TIMER_MS), undefined, { signal, ref: false });
  }

  #leftMs(rddId: number): number {
    const until = this.#until.get(rddId);
    return until === undefined ? 0 : Math.max(0, until - performance.now());
  }
}
