import { pairOf, type Reads } from '../../columns/reads.js';
import { KeyIndex } from '../../keys/key-index.js';
import { estimateSize } from '../../memory/estimate.js';
import { LARGE_RECORD_BYTES } from '../../memory/meter.js';
import { PairSizeSampler } from '../../memory/pair-size-sampler.js';
import type { Shuffled, ShuffleSink, TaskResult } from '../../protocol/sinks.js';
import type { Step } from '../../protocol/stage.js';
import { type Combiner, copyIfSame } from '../../shuffle/combiner.js';
import { ENTRY_OVERHEAD } from '../../shuffle/external-aggregate.js';
import type { FusedSink } from '../fused.js';
import { CHECK_PAIR, checkReuse, numberOfKey } from '../loop-text.js';
import { refusePromise } from '../record-errors.js';
import type { AccumulatorTotals } from '../resources.js';
import type { Task } from '../task.js';
import { OutputKeeper, readKeptOutput } from './kept-output.js';
import { dealerFor, PairOutput } from './pair-output.js';

/** Fixed, because where the table is emptied decides how a floating-point sum is grouped. */
const MAX_TABLE_BYTES = 64 * 1024 * 1024;
/** If nearly all of these first records have keys of their own, combining costs more than it saves. */
const TRIAL_RECORDS = 50_000;
const MEASURE_EVERY_BYTES = 2 * 1024 * 1024;

const KEY_AND_VALUE = pairOf('whole', 'whole');
const YIELD_IF_FULL = 'if (sink.output.isFull) yield;';

/** Writes one map task's output: from what an earlier task has kept, or by having `fuse` run the stage into a sink. */
export async function writeMapOutput(
  task: Task,
  step: Step,
  sink: ShuffleSink,
  totals: AccumulatorTotals,
  fuse: (sink: FusedSink) => Promise<TaskResult>,
): Promise<TaskResult> {
  const { keeping, combining, partitioning } = sink;
  const kept = keeping?.partitions[task.spec.partition];
  const keeper = keeping && typeof kept === 'string' ? await OutputKeeper.open(task, step, keeping, kept) : undefined;
  const output = new PairOutput(task, sink, await dealerFor(task, sink), keeper);
  if (keeping && typeof kept === 'object') {
    for await (const pairs of readKeptOutput(task, keeping, kept)) {
      for (const [key, value] of pairs) output.add(key, value);
      await output.flush();
    }
    return output.finish();
  }
  if (combining) return fuse(new CombiningSink(await task.services.resources.combiner(combining, totals), output));
  const code =
    partitioning.by === 'turn'
      ? `${checkReuse('x')} sink.output.add(undefined, x); ${YIELD_IF_FULL}`
      : `${CHECK_PAIR} ${checkReuse('[x[0], x[1]]')} sink.output.add(x[0], x[1]); ${YIELD_IF_FULL}`;
  const reads: Reads = partitioning.by === 'turn' ? 'whole' : KEY_AND_VALUE;
  return fuse(Object.assign({ code, reads, flush: () => output.flush(), finish: () => output.finish() }, { output }));
}

/** Merges the values of each key before they are written. Its public fields are for its `code`. */
class CombiningSink implements FusedSink {
  readonly code = `${CHECK_PAIR}
    const key = x[0], value = x[1], states = sink.states;
    if (sink.passesThrough) {
      if (states.length > 0) sink.empty();
      ${checkReuse('[key, value]')}
      sink.output.add(key, sink.stateOf(value));
      ${YIELD_IF_FULL}
      continue;
    }
    const number = ${numberOfKey('sink.index', 'key')};
    if (++sink.seen === ${TRIAL_RECORDS}) sink.passesThrough = states.length > ${TRIAL_RECORDS * 0.95};
    if (number === states.length) {
      states.push(sink.create(value));
      if (typeof value !== 'number' && sink.emptyIfLarge(value)) yield;
    } else {
      const merge = sink.merge, state = merge(states[number], value);
      states[number] = typeof state === 'object' ? sink.copyIfSame(state, value) : state;
    }
    if (--sink.sampler.countdown === 0) sink.measure(key, value);`;
  readonly reads = KEY_AND_VALUE;
  readonly calls: unknown[];
  readonly create: Combiner['create'];
  readonly merge: Combiner['mergeValue'];
  readonly copyIfSame = copyIfSame;
  readonly sampler = new PairSizeSampler();
  readonly output: PairOutput;
  /** Like `create`, for a state that is written at once, and so need not be a copy. */
  readonly stateOf: Combiner['create'];
  seen = 0;
  passesThrough = false;
  index = new KeyIndex();
  states: unknown[] = [];
  #largeBytes = 0;

  constructor(combiner: Combiner, output: PairOutput) {
    this.create = combiner.create;
    this.merge = combiner.mergeValue;
    this.calls = [combiner.mergeValue];
    this.output = output;
    this.stateOf = combiner.valuesAreStates ? (value) => value : combiner.create;
  }

  flush(): Promise<void> | undefined {
    return this.output.flush();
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
    return this.output.finish();
  }

  empty(): void {
    const { index, states } = this;
    for (let number = 0; number < states.length; number++) {
      const state = states[number];
      if (state instanceof Promise) refusePromise(state, 'reduceByKey');
      this.output.add(index.keys[number], state);
    }
    this.index = new KeyIndex();
    this.states = [];
    this.#largeBytes = 0;
  }
}
