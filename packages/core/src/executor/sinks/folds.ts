// Sinks that boil a partition down to a few values, inside the generated loop.
import { clone } from '../../codec/clone.js';
import { pairOf, type Reads, TESTED } from '../../columns/reads.js';
import { Extremes } from '../../keys/extremes.js';
import { hashKey, keysEqual } from '../../keys/hash.js';
import { KeyIndex } from '../../keys/key-index.js';
import type { Counted, FoldingSinks, Sink, Values } from '../../protocol/sinks.js';
import { addToMoments, noMoments } from '../../support/moments.js';
import { seededRandom } from '../../support/random.js';
import type { FusedSink } from '../loop-run.js';
import { CHECK_PAIR, checkReuse, numberOfKey } from '../loop-text.js';
import { readsOf } from '../operators/record.js';
import { refusePromise } from '../record-errors.js';
import type { AccumulatorTotals } from '../resources.js';
import type { Task } from '../task.js';

const CHECK_NUMBER = "if (typeof x !== 'number') refuseNonNumber(x);";
/** A reducer may return the record that it was given, which may be cached, and would change it next time. */
const FOLD =
  "const fn = sink.fn, next = fn(sink.value, x); sink.value = typeof next === 'object' && next === x ? sink.clone(x) : next;";
const ONLY_KEY = pairOf('whole', undefined);

export function countingSink(): FusedSink {
  const sink = {
    code: 'sink.count++;',
    reads: undefined,
    count: 0,
    finish: (): Counted => ({ kind: 'counted', records: sink.count }),
  };
  return sink;
}

export async function foldingSink(
  task: Task,
  sink: Sink<keyof FoldingSinks>,
  totals: AccumulatorTotals,
): Promise<FusedSink> {
  const { codec, resources } = task.services;
  const { partition } = task.spec;
  const encoded = (values: unknown[]): Values => ({
    kind: 'values',
    length: values.length,
    bytes: codec.encode(values),
  });
  const fused = <State extends { fn?: unknown }>(
    code: string,
    state: State & object,
    result: (state: State) => unknown[],
    reads: Reads = 'whole',
  ): FusedSink => Object.assign(state, { code, reads, calls: [state.fn], finish: () => encoded(result(state)) });
  const settled = (value: unknown): unknown => (value instanceof Promise ? refusePromise(value, sink.kind) : value);

  switch (sink.kind) {
    case 'sum':
      return fused(`${CHECK_NUMBER} sink.sum += x;`, { fn: undefined, sum: 0 }, ({ sum }) => [sum]);
    case 'stats':
      return fused(
        `${CHECK_NUMBER} sink.fn(sink.moments, x);`,
        { fn: addToMoments, moments: noMoments() },
        ({ moments }) => [moments],
      );
    case 'reduce': {
      const code = `if (sink.isEmpty) { sink.isEmpty = false; sink.value = sink.clone(x); } else { ${FOLD} }`;
      const state = { fn: await resources.revive(sink.code, totals), clone, isEmpty: true, value: undefined };
      return fused(code, state, ({ isEmpty, value }) => (isEmpty ? [] : [settled(value)]));
    }
    case 'aggregate': {
      const [value, fn] = await resources.revive<[unknown, unknown]>(sink.code, totals);
      return fused(FOLD, { fn, clone, value }, (state) => [settled(state.value)], readsOf(sink.use, fn) ?? TESTED);
    }
    case 'extremes': {
      const fn = sink.code && (await resources.revive(sink.code, totals));
      const code = `const fn = sink.fn, key = ${fn ? 'fn(x)' : 'x'};
        if (!sink.extremes.wouldKeep(key)) { ${checkReuse('undefined')} continue; }`;
      const selector = { code, reads: readsOf(sink.use, fn) };
      const state = { fn, selector, extremes: new Extremes(sink.count, sink.greatest) };
      return fused(`sink.extremes.add(key, x); ${checkReuse('x')}`, state, ({ extremes }) => extremes.best());
    }
    case 'takeSample': {
      const state = { fn: seededRandom(sink.seed, partition), extremes: new Extremes(sink.count, false) };
      return fused(`${checkReuse('x')} sink.extremes.add(sink.fn(), x);`, state, ({ extremes }) => extremes.best());
    }
    case 'sampleKeys': {
      const state = { fn: seededRandom(0, partition), count: 0, extremes: new Extremes(sink.count, false) };
      const code = `${CHECK_PAIR} sink.count++; sink.extremes.add(sink.fn(), x[0]);`;
      return fused(
        code,
        state,
        ({ count, extremes }) => [{ count, keys: extremes.best().map(([, key]) => key) }],
        ONLY_KEY,
      );
    }
    case 'pick': {
      const state = { fn: undefined, wanted: new Set(sink.positions[partition]), at: 0, picked: [] };
      return fused(
        `${checkReuse('x')} if (sink.wanted.has(sink.at)) sink.picked.push([sink.at, x]); sink.at++;`,
        state,
        ({ picked }) => picked,
      );
    }
    case 'countByKey':
    case 'countByValue': {
      const code = `${sink.kind === 'countByKey' ? `${CHECK_PAIR} x = x[0];` : ''}
        const number = ${numberOfKey('sink.index', 'x')};
        if (number === sink.counts.length) sink.counts.push(1); else sink.counts[number]++;`;
      const counts: number[] = [];
      const state = { fn: undefined, index: new KeyIndex(), counts };
      const reads = sink.kind === 'countByKey' ? ONLY_KEY : 'whole';
      return fused(code, state, ({ index }) => index.keys.map((key, number) => [key, counts[number]]), reads);
    }
    case 'lookup': {
      const [key] = await resources.revive<[unknown]>(sink.code);
      const hash = hashKey(key);
      const state = { fn: (other: unknown) => hashKey(other) === hash && keysEqual(other, key), values: [] };
      return fused(
        `${CHECK_PAIR} if (sink.fn(x[0])) { ${checkReuse('x[1]')} sink.values.push(x[1]); }`,
        state,
        ({ values }) => values,
      );
    }
  }
}
