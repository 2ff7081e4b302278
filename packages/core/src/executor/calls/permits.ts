import { permitLock } from '../../protocol/calls.js';
import { type Deferred, deferred } from '../../support/async.js';
import { realSetImmediate } from '../../support/realm.js';
import type { StepPartition } from '../operators/runner.js';
import type { Task } from '../task.js';

/** A permit is reused without asking the driver for this long, so that quick calls do not each cost a message. */
const LEASE_MS = 25;

/**
 * One task's access to a job-wide limit on calls in flight. A permit is the time at which it was granted.
 * While someone waits, a request is on its way, and the answer is theirs whatever the clock says.
 */
export class Permits {
  readonly #task: Task;
  readonly #rddId: number;
  readonly #idle: number[] = [];
  #asking = false;
  #waiter: Deferred<number> | undefined;

  constructor({ task, step }: StepPartition) {
    this.#task = task;
    this.#rddId = step.id;
  }

  /** One caller at a time. */
  take(): number | Promise<number> {
    const permit = this.#idle.pop();
    if (permit !== undefined) return permit;
    this.#waiter = deferred();
    this.#ask();
    return this.#waiter.promise;
  }

  give(permit: number): void {
    if (performance.now() - permit > LEASE_MS) this.#release();
    else this.#passOn(permit);
  }

  #passOn(permit: number): void {
    const waiter = this.#waiter;
    this.#waiter = undefined;
    if (waiter) waiter.resolve(permit);
    else if (this.#idle.push(permit) === 1) {
      realSetImmediate(() => {
        for (const _ of this.#idle.splice(0)) this.#release();
      });
    }
  }

  #ask(): void {
    if (this.#asking) return;
    this.#asking = true;
    const { driver, holds } = this.#task.services;
    driver.call('acquire', { taskId: this.#task.spec.id, rddId: this.#rddId }).then(
      (heldMs) => {
        this.#asking = false;
        // This executor may have started after the hold was announced.
        holds.add(this.#rddId, heldMs);
        this.#passOn(performance.now());
      },
      (error) => {
        this.#asking = false;
        this.#waiter?.reject(error);
      },
    );
  }

  #release(): void {
    this.#task.services.driver.notify('release', { taskId: this.#task.spec.id, lock: permitLock(this.#rddId) });
  }
}
