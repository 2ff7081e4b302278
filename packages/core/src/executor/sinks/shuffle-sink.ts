import { partitionOf } from '../../keys/hash.js';
import { KeyIndex } from '../../keys/key-index.js';
import { estimateSize } from '../../memory/estimate.js';
import { LARGE_RECORD_BYTES } from '../../memory/meter.js';
import { PairSizeSampler } from '../../memory/pair-size-sampler.js';
import type { Shuffled, ShuffleSink } from '../../protocol/sinks.js';
import { type Combiner, copyIfSame } from '../../shuffle/combiner.js';
import { ENTRY_OVERHEAD } from '../../shuffle/external-aggregate.js';
import { MapOutputWriter } from '../../shuffle/map-output-writer.js';
import { rangeOf } from '../../shuffle/range-bounds.js';
import { mix } from '../../support/random.js';
import type { FusedSink } from '../fused.js';
import { CHECK_PAIR, checkReuse } from '../loop-text.js';
import { refusePromise } from '../record-errors.js';
import type { AccumulatorTotals } from '../resources.js';
import type { Task } from '../task.js';

/** Fixed, because where the table is emptied decides how a floating-point sum is grouped. */
const MAX_TABLE_BYTES = 64 * 1024 * 1024;
/** If nearly all of these first records have keys of their own, combining costs more than it saves. */
const TRIAL_RECORDS = 50_000;
const MEASURE_EVERY_BYTES = 2 * 1024 * 1024;

const YIELD_IF_FULL = 'if (sink.writer.isFull) yield;';

export async function shuffleSink(task: Task, sink: ShuffleSink, totals: AccumulatorTotals): Promise<FusedSink> {
  const { codec, pages, resources } = task.services;
  const { partitions, partitioning, combining } = sink;
  const writer = new MapOutputWriter(sink, codec, pages);
  let finished = false;
  task.onEnd(() => finished || writer.discard());
  const finish = async (): Promise<Shuffled> => {
    const output = await writer.finish();
    task.metrics.shuffleWriteBytes += writer.bytesWritten;
    finished = true;
    return { kind: 'shuffled', output };
  };
  const flush = (): Promise<void> | undefined => (writer.isFull ? writer.store() : undefined);

  if (combining) {
    const combiner = await resources.combiner(combining, totals);
    return new CombiningSink(combiner, writer, partitions, flush, finish);
  }
  if (partitioning.by === 'turn') {
    // The first reducer follows from the partition alone, so that a retry deals the records the same way.
    let turn = (mix(task.spec.partition) >>> 0) % partitions;
    const add = (record: unknown): void => writer.add(turn++ % partitions, undefined, record);
    return Object.assign({ code: `${checkReuse('x')} sink.add(x); ${YIELD_IF_FULL}`, flush, finish }, { writer, add });
  }
  let reducerOf = (key: unknown): number => partitionOf(key, partitions);
  if (partitioning.by === 'range') {
    const bounds = await codec.decode(partitioning.bounds);
    reducerOf = partitioning.ascending ? (key) => rangeOf(key, bounds) : (key) => bounds.length - rangeOf(key, bounds);
  }
  const code = `${CHECK_PAIR} ${checkReuse('[x[0], x[1]]')}
    sink.writer.add(sink.reducerOf(x[0]), x[0], x[1]); ${YIELD_IF_FULL}`;
  return Object.assign({ code, flush, finish }, { writer, reducerOf });
}

/** Merges the values of each key before they are written. Its public fields are for its `code`. */
class CombiningSink implements FusedSink {
  readonly code = `${CHECK_PAIR}
    const key = x[0], value = x[1], states = sink.states;
    if (sink.passesThrough) {
      if (states.length > 0) sink.empty();
      ${checkReuse('[key, value]')}
      sink.write(key, sink.stateOf(value));
      ${YIELD_IF_FULL}
      continue;
    }
    const number = sink.index.add(key);
    if (++sink.seen === ${TRIAL_RECORDS}) sink.passesThrough = states.length > ${TRIAL_RECORDS * 0.95};
    if (number === states.length) {
      states.push(sink.create(value));
      if (typeof value !== 'number' && sink.emptyIfLarge(value)) yield;
    } else {
      const merge = sink.merge, state = merge(states[number], value);
      states[number] = typeof state === 'object' ? sink.copyIfSame(state, value) : state;
    }
    if (--sink.sampler.countdown === 0) sink.measure(key, value);`;
  readonly calls: unknown[];
  readonly create: Combiner['create'];
  readonly merge: Combiner['mergeValue'];
  readonly copyIfSame = copyIfSame;
  readonly sampler = new PairSizeSampler();
  readonly flush: FusedSink['flush'];
  readonly writer: MapOutputWriter;
  /** Like `create`, for a state that is written at once, and so need not be a copy. */
  readonly stateOf: Combiner['create'];
  seen = 0;
  passesThrough = false;
  index = new KeyIndex();
  states: unknown[] = [];
  readonly #reducers: number;
  readonly #finish: () => Promise<Shuffled>;
  #largeBytes = 0;

  constructor(
    combiner: Combiner,
    writer: MapOutputWriter,
    reducers: number,
    flush: FusedSink['flush'],
    finish: () => Promise<Shuffled>,
  ) {
    this.create = combiner.create;
    this.merge = combiner.mergeValue;
    this.calls = [combiner.mergeValue];
    this.flush = flush;
    this.writer = writer;
    this.#reducers = reducers;
    this.stateOf = combiner.valuesAreStates ? (value) => value : combiner.create;
    this.#finish = finish;
  }

  write(key: unknown, state: unknown): void {
    this.writer.add(partitionOf(key, this.#reducers), key, state);
  }

  /**
   * A sample of the table may miss a few large states, so each key's first value is measured, by a rule that no
   * storage level can change. Returns whether it emptied the table.
   */
  emptyIfLarge(value: unknown): boolean {
    const size = estimateSize(value);
    if (size > LARGE_RECORD_BYTES) this.#largeBytes += size;
    if (this.#largeBytes <= MAX_TABLE_BYTES) return false;
    this.empty();
    return true;
  }

  measure(key: unknown, value: unknown): void {
    this.sampler.sample(key, value);
    if (this.sampler.bytes < MEASURE_EVERY_BYTES) return;
    this.sampler.bytes = 0;
    const size = estimateSize(this.index.keys) + estimateSize(this.states) + this.states.length * ENTRY_OVERHEAD;
    if (size > MAX_TABLE_BYTES) this.empty();
  }

  finish(): Promise<Shuffled> {
    this.empty();
    return this.#finish();
  }

  empty(): void {
    const { index, states } = this;
    for (let number = 0; number < states.length; number++) {
      const state = states[number];
      if (state instanceof Promise) refusePromise(state, 'reduceByKey');
      this.write(index.keys[number], state);
    }
    this.index = new KeyIndex();
    this.states = [];
    this.#largeBytes = 0;
  }
}
