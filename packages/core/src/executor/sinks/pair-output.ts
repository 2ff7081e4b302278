import { partitionOf } from '../../keys/hash.js';
import type { Shuffled, ShuffleSink } from '../../protocol/sinks.js';
import { MapOutputWriter } from '../../shuffle/map-output-writer.js';
import { rangeOf } from '../../shuffle/range-bounds.js';
import { mix } from '../../support/random.js';
import type { Task } from '../task.js';
import type { OutputKeeper } from './kept-output.js';

/** For a sink's code, if its `output` is a `PairOutput`. */
export const YIELD_IF_FULL = 'if (sink.output.isFull) yield;';

/** Gives the reducer of each pair in turn. */
export async function dealerFor(
  task: Task,
  { partitions, partitioning }: ShuffleSink,
): Promise<(key: unknown) => number> {
  if (partitioning.by === 'hash') return (key) => partitionOf(key, partitions);
  if (partitioning.by === 'turn') {
    // The first reducer follows from the partition alone, so that a retry deals the records the same way.
    let turn = (mix(task.spec.partition) >>> 0) % partitions;
    return () => turn++ % partitions;
  }
  const bounds = await task.services.codec.decode(partitioning.bounds);
  return partitioning.ascending ? (key) => rangeOf(key, bounds) : (key) => bounds.length - rangeOf(key, bounds);
}

/** Where a map task's pairs go: to their reducers, and to an incremental checkpoint if one keeps them. */
export class PairOutput {
  readonly #task: Task;
  readonly #writer: MapOutputWriter;
  readonly #reducerOf: (key: unknown) => number;
  readonly #keeper: OutputKeeper | undefined;
  #isFinished = false;

  constructor(task: Task, sink: ShuffleSink, reducerOf: (key: unknown) => number, keeper: OutputKeeper | undefined) {
    this.#task = task;
    this.#writer = new MapOutputWriter(sink, task.services.codec, task.services.pages);
    this.#reducerOf = reducerOf;
    this.#keeper = keeper;
    task.onEnd(() => this.#isFinished || this.#writer.discard());
  }

  get isFull(): boolean {
    return this.#writer.isFull || this.#keeper?.isFull === true;
  }

  add(key: unknown, value: unknown): void {
    this.#writer.add(this.#reducerOf(key), key, value);
    this.#keeper?.add(key, value);
  }

  flush(): Promise<void> | undefined {
    return this.isFull ? this.#store() : undefined;
  }

  async finish(): Promise<Shuffled> {
    const output = await this.#writer.finish();
    await this.#keeper?.finish();
    const { metrics, ownMs } = this.#task;
    metrics.shuffleWriteBytes += this.#writer.bytesWritten;
    this.#isFinished = true;
    return { kind: 'shuffled', output, kept: this.#keeper?.receipt, cost: [ownMs, metrics.calls] };
  }

  async #store(): Promise<void> {
    if (this.#writer.isFull) await this.#writer.store();
    if (this.#keeper?.isFull) await this.#keeper.store();
  }
}
