// For an incremental checkpoint: stores the pairs of a map task before they are dealt to reducers, whose number may change.

import { BATCH_SIZE, type Batch } from '../../codec/block-codec.js';
import { AS_RECORDS } from '../../columns/decoders.js';
import type { Receipt } from '../../contracts/checkpointer.js';
import { cutBySize, MAX_BATCH_BYTES, Meter } from '../../memory/meter.js';
import { PairSizeSampler } from '../../memory/pair-size-sampler.js';
import type { Keeping } from '../../protocol/sinks.js';
import type { Step } from '../../protocol/stage.js';
import type { Fill } from '../../storage/tiers/tier.js';
import { hasCode, messageOf } from '../../support/errors.js';
import { checkpointFill, readCheckpoint } from '../checkpointed.js';
import { deferredFill } from '../deferred-fill.js';
import { TypeOutdated, unlessOutdated } from '../outdated-types.js';
import type { Task } from '../task.js';

export class OutputKeeper {
  /** Once it has finished. */
  receipt: Receipt | undefined;
  readonly #fill: Fill;
  readonly #sampler = new PairSizeSampler();
  readonly #meter = new Meter();
  #pairs: Batch = [];

  /** Without a `fingerprint`, only a manifest can lead to it. It uses the codec of shuffles, since the user's serializer might give back other keys. */
  static async open(task: Task, step: Step, keeping: Keeping, fingerprint?: string): Promise<OutputKeeper> {
    const { partition } = task.spec;
    const { checkpoints, codec } = task.services;
    const store = await checkpoints(keeping.checkpointer);
    const open = (isReusable: boolean): Fill => {
      const slot = { name: keeping.name, partition, fingerprint };
      return isReusable ? checkpointFill(task, store, slot, (receipt) => (keeper.receipt = receipt), codec) : NO_FILL;
    };
    const keeper = new OutputKeeper(
      keeping.mayHoldFallback ? deferredFill({ task, step, partition }, open, codec) : open(true),
    );
    task.onEnd(() => keeper.#fill.abort());
    return keeper;
  }

  private constructor(fill: Fill) {
    this.#fill = fill;
  }

  /** Whether `store` has work to do. */
  get isFull(): boolean {
    return this.#pairs.length >= BATCH_SIZE || this.#sampler.bytes > MAX_BATCH_BYTES;
  }

  add(key: unknown, value: unknown): void {
    this.#pairs.push([key, value]);
    this.#sampler.add(key, value);
  }

  async store(): Promise<void> {
    const pairs = this.#pairs;
    this.#pairs = [];
    this.#sampler.bytes = 0;
    for (let at = 0; at < pairs.length; at += BATCH_SIZE)
      for (const [batch] of cutBySize([pairs.slice(at, at + BATCH_SIZE)], this.#meter)) await this.#fill.add(batch);
  }

  async finish(): Promise<void> {
    await this.store();
    await this.#fill.finish();
  }
}

const NO_FILL: Fill = { active: false, add: async () => {}, finish: async () => {}, abort: async () => {} };

/** Damage costs only the map task, which the job then plans again. */
export async function* readKeptOutput(
  task: Task,
  { checkpointer, name, rddId, parent }: Keeping,
  receipt: Receipt,
): AsyncGenerator<[key: unknown, value: unknown][]> {
  try {
    const what = `Shuffle output of the checkpoint "${name}"`;
    yield* readCheckpoint(task, checkpointer, receipt, what, unlessOutdated(AS_RECORDS)) as AsyncGenerator<
      [unknown, unknown][]
    >;
  } catch (error) {
    const isOutdated = error instanceof TypeOutdated;
    if (!hasCode(error, 'CHECKPOINT_DAMAGED', 'IMPORT_FAILED') && !isOutdated) throw error;
    await task.services.driver.call('keptOutputUnreadable', { rddId, parent, key: receipt.key, isOutdated });
    throw task.interrupt(messageOf(error));
  }
}
