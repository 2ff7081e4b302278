/** Quicker stretches are timed only now and then, since reading the clock would take as long as they do. */
const QUICK_MS = 0.005;
/** A prime, so as not to fall in step with the data. */
const QUICK_STRIDE = 61;

/**
 * Times the first steps of a fused loop. Running them in a loop of their own would hold their records back, and a
 * function that reuses its record would then give another answer. So the loop says when it leaves those steps and
 * when it comes back, and the time between is taken off.
 */
export class Stopwatch {
  #runMs = 0;
  #awayMs = 0;
  #startedAt = performance.now();
  #leftAt = 0;
  #countdown = 1;
  #stride = 1;

  get ms(): number {
    return Math.max(0, this.#now() - this.#awayMs);
  }

  /** Stands still until `start`. */
  stop(): void {
    this.#runMs = this.#now();
  }

  start(): void {
    this.#startedAt = performance.now();
  }

  leave(): void {
    if (--this.#countdown > 0) return;
    // The second reading shows what one costs, which is no part of the time away.
    const first = this.#now();
    this.#leftAt = 2 * this.#now() - first;
  }

  comeBack(): void {
    if (this.#countdown > 0) return;
    const awayMs = this.#now() - this.#leftAt;
    this.#awayMs += awayMs * this.#stride;
    this.#stride = awayMs < QUICK_MS ? QUICK_STRIDE : 1;
    this.#countdown = this.#stride;
  }

  #now(): number {
    return this.#runMs + performance.now() - this.#startedAt;
  }
}
