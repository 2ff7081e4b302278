/**
 * Tasks that wait for calls overlap on one executor. If each counted the whole wait, a saving could be many times the
 * run that it came from. So this clock divides each moment among the tasks that are running.
 */
export class SharedClock {
  #ms = 0;
  #readAt = 0;
  #tasks = 0;

  /** Adds a task, and returns the reading. */
  join(): number {
    const ms = this.read();
    this.#tasks++;
    return ms;
  }

  leave(): void {
    this.read();
    this.#tasks--;
  }

  /** Between two readings, a task that ran all the while has had their difference. */
  read(): number {
    const now = performance.now();
    if (this.#tasks > 0) this.#ms += (now - this.#readAt) / this.#tasks;
    this.#readAt = now;
    return this.#ms;
  }
}
