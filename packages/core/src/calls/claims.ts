import { type Deferred, deferred } from '../support/async.js';

interface Claim {
  taskId: number;
  ended?: Deferred<void>;
}

/**
 * The keys that tasks are calling for, so that no other task does. A task claims only what it will call for without
 * waiting on anything but its step's limits, so tasks never wait for each other in a circle.
 */
export class Claims {
  readonly #claims = new Map<string, Claim>();

  has(key: string): boolean {
    return this.#claims.size > 0 && this.#claims.has(key);
  }

  add(key: string, taskId: number): void {
    this.#claims.set(key, { taskId });
  }

  /** Does nothing if another task holds the claim. */
  end(key: string, taskId: number): void {
    const claim = this.#claims.get(key);
    if (claim?.taskId !== taskId) return;
    this.#claims.delete(key);
    claim.ended?.resolve();
  }

  endAllOf(taskId: number): void {
    for (const key of this.#claims.keys()) this.end(key, taskId);
  }

  async whenUnclaimed(key: string): Promise<void> {
    for (let claim = this.#claims.get(key); claim; claim = this.#claims.get(key)) {
      claim.ended ??= deferred();
      await claim.ended.promise;
    }
  }
}
