import type { ExecutorStores } from '../storage/executor-stores.js';
import { StoreMeter } from '../storage/store-meter.js';
import { realSetTimeout } from '../support/realm.js';
import type { Services } from './task.js';

/** So that the calls of a long task are seen before it ends. */
const REPORT_WITHIN_MS = 1000;

/** Tells the driver how much an executor holds, and what it has asked of its stores. */
export class UsageReports {
  readonly meter = new StoreMeter(() => this.#sendSoon());
  readonly #driver: Services['driver'];
  readonly #stores: () => ExecutorStores;
  #last = { memory: 0, disk: 0 };
  #isDue = false;

  /** The stores are asked for later, since they need the meter. */
  constructor(driver: Services['driver'], stores: () => ExecutorStores) {
    this.#stores = stores;
    this.#driver = driver;
  }

  /** Unless nothing has changed. */
  send(): void {
    const { budget, diskUsed: disk } = this.#stores();
    const memory = budget.usedBytes;
    const storeCalls = this.meter.take();
    if (memory !== this.#last.memory || disk !== this.#last.disk || storeCalls.length > 0)
      this.#driver.notify('usage', { memory, disk, storeCalls });
    this.#last = { memory, disk };
  }

  #sendSoon(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    realSetTimeout(() => {
      this.#isDue = false;
      this.send();
    }, REPORT_WITHIN_MS).unref();
  }
}
