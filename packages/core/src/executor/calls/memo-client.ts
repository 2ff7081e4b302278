import type { ClassCatalog } from '../../codec/block-codec.js';
import { digestKey } from '../../memo/key-digest.js';
import { ResultCodec } from '../../memo/result-codec.js';
import type { CallingTask, KeyClaim } from '../../protocol/calls.js';
import { AfterglowError, hasCode } from '../../support/errors.js';
import { BoundedMap } from '../../support/remember.js';
import type { StepPartition } from '../operators/runner.js';
import { namingRecords } from '../record-errors.js';
import type { Services } from '../task.js';
import type { Failure, Keeper } from './caller.js';

/** Stands in for a result that the memo turned out not to have. */
export const ABSENT = Symbol('absent');

/** One task's access to its step's memo, which the driver keeps. `MemoCalls` explains what it asks. */
export class MemoClient {
  readonly #driver: Services['driver'];
  readonly #id: CallingTask;
  readonly #key: ((record: unknown) => unknown) | undefined;
  readonly #classes: ClassCatalog;
  readonly #codec: ResultCodec;
  readonly #failures = new BoundedMap<string, Failure>(1000);

  constructor({ task, step }: StepPartition, key: ((record: unknown) => unknown) | undefined) {
    const { driver, resources } = task.services;
    this.#driver = driver;
    this.#id = { taskId: task.spec.id, rddId: step.id };
    this.#key = key;
    this.#classes = resources.parcelLoader;
    this.#codec = new ResultCodec(this.#classes, (classKey) => driver.call('recallClass', { ...this.#id, classKey }));
  }

  keyOf(record: unknown): string {
    const key = this.#key;
    try {
      return key ? digestKey(checkKey(key(record)), 'key', this.#classes) : digestKey(record, 'record', this.#classes);
    } catch (error) {
      throw namingRecords(error, [record]);
    }
  }

  missing(keys: string[]): Promise<number[]> {
    return this.#driver.call('missingKeys', { ...this.#id, keys });
  }

  claim(keys: string[], multipleOf: number): Promise<KeyClaim[]> {
    return this.#driver.call('claimKeys', { ...this.#id, keys, multipleOf });
  }

  async recall(keys: string[]): Promise<unknown[]> {
    const encoded = await this.#driver.call('recallResults', { ...this.#id, keys });
    const results = await this.#codec.decode(encoded).catch(explainMissingClass);
    return results.map((result, index) => (encoded.lengths[index] > 0 ? result : ABSENT));
  }

  /** Ends the claims on these keys, once. Results leave at once, since the next step may keep this thread busy. */
  keeperOf(keys: string[]): Keeper {
    let isClaimed = true;
    return {
      earlierFailure: keys.every((key) => this.#failures.has(key)) ? this.#failures.get(keys[0]) : undefined,
      keep: (results, callMs) => {
        const encoded = this.#codec.encode(results);
        this.#driver.notify('storeResults', { ...this.#id, ...encoded, keys, callMs });
        isClaimed = false;
        return this.#codec.decode(encoded);
      },
      abandon: (failure) => {
        if (failure) for (const key of keys) this.#failures.set(key, failure);
        if (isClaimed) this.#driver.notify('abandonKeys', { ...this.#id, keys, haveFailed: failure !== undefined });
        isClaimed = false;
      },
    };
  }
}

/** A mistyped field, or a missing `return`, would give every record the first one's result. */
function checkKey(key: unknown): unknown {
  if (key !== undefined) return key;
  throw new AfterglowError(
    'INVALID_KEY',
    "The memo's key function returned undefined. Return a value that identifies the record, such as its id or its text.",
  );
}

function explainMissingClass(cause: unknown): never {
  if (!hasCode(cause, 'IMPORT_FAILED')) throw cause;
  throw new AfterglowError(
    cause.code,
    "The memo's results are instances of a class that cannot be imported any more. " +
      `Export it from its old file again, or give the memo a new version to pay for new results. ${cause.message}`,
    { cause },
  );
}
