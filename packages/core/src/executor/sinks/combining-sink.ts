import { pairOf } from '../../columns/reads.js';
import { KeyIndex } from '../../keys/key-index.js';
import { estimateSize } from '../../memory/estimate.js';
import { LARGE_RECORD_BYTES } from '../../memory/meter.js';
import { PairSizeSampler } from '../../memory/pair-size-sampler.js';
import type { Shuffled } from '../../protocol/sinks.js';
import { type Combiner, copyIfSame } from '../../shuffle/combiner.js';
import { ENTRY_OVERHEAD } from '../../shuffle/external-aggregate.js';
import type { FusedSink } from '../loop-run.js';
import { CHECK_PAIR, checkReuse, numberOfKey } from '../loop-text.js';
import { refusePromise } from '../record-errors.js';
import { type PairOutput, YIELD_IF_FULL } from './pair-output.js';

/** Fixed, because where the table is emptied decides how a floating-point sum is grouped. */
const MAX_TABLE_BYTES = 64 * 1024 * 1024;
/** If nearly all of these first records have keys of their own, combining costs more than it saves. */
const TRIAL_RECORDS = 50_000;
const MEASURE_EVERY_BYTES = 2 * 1024 * 1024;

const MERGE = `const merge = sink.merge, state = merge(states[number], value);
  states[number] = typeof state === 'object' ? sink.copyIfSame(state, value) : state;`;

function combiningCode({ keepsFirst }: Combiner): string {
  return `${CHECK_PAIR}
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
      if (typeof value !== 'number' && value !== null && sink.emptyIfLarge(value)) yield;
    } else { ${keepsFirst ? '' : MERGE} }
    if (--sink.sampler.countdown === 0) sink.measure(key, value);`;
}

/** Merges the values of each key before they are written. Its public fields are for its `code`. */
export class CombiningSink implements FusedSink {
  readonly code: string;
  readonly reads = pairOf('whole', 'whole');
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
    this.code = combiningCode(combiner);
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
