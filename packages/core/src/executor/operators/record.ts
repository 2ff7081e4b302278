// The record operators' share of a fused loop.
import { sourceOf } from '../../closures/syntax.js';
import type { Reads, RecordUse } from '../../columns/reads.js';
import type { RecordKind, WithAnyFunction } from '../../operators/record.js';
import { readsOfFunction } from '../../operators/uses.js';
import type { Step, StepOperator, StepOperators } from '../../protocol/stage.js';
import { poisson, seededRandom } from '../../support/random.js';
import { CHECK_PAIR, type LoopText } from '../loop-text.js';
import type { AccumulatorTotals } from '../resources.js';
import { BUILT_IN_FUNCTIONS } from './built-in-functions.js';
import type { StepPartition } from './runner.js';

export interface RecordStep extends Step {
  operator: StepOperator<RecordKind>;
}

interface LoopPart<Fields> {
  /** Makes the function that its statements call, once for each partition. Settings and state belong in there. */
  fn(operator: Fields, at: StepPartition, totals: AccumulatorTotals): unknown;
  /** It is not given the operator, because loops are shared by kind, and users' data must never become code. */
  statements(loop: LoopText): string;
}

const LOOP_PARTS: { [K in RecordKind]: LoopPart<StepOperators[K]> } = {
  map: { fn: givenFunction, statements: ({ call, result, rest }) => `${call('x')} x = ${result}; ${rest}` },
  filter: {
    fn: givenFunction,
    statements: ({ call, result, rest }) => `${call('x')} if (!${result}) continue; ${rest}`,
  },
  flatMap: { fn: givenFunction, statements: ({ forEachItem, item }) => forEachItem('x', item) },
  keyBy: { fn: givenFunction, statements: ({ call, result, rest }) => `${call('x')} x = [${result}, x]; ${rest}` },
  mapValues: {
    fn: givenFunction,
    statements: ({ call, result, rest }) => `${CHECK_PAIR} ${call('x[1]')} x = [x[0], ${result}]; ${rest}`,
  },
  flatMapValues: {
    fn: givenFunction,
    statements: ({ n, forEachItem, item }) =>
      `${CHECK_PAIR} const key${n} = x[0]; ${forEachItem('x[1]', `[key${n}, ${item}]`)}`,
  },
  keys: { fn: () => undefined, statements: ({ rest }) => `${CHECK_PAIR} x = x[0]; ${rest}` },
  values: { fn: () => undefined, statements: ({ rest }) => `${CHECK_PAIR} x = x[1]; ${rest}` },

  zipWithIndex: {
    fn({ offsets }, { task, step, partition }) {
      if (!offsets) throw task.interrupt(`${step.label} has to be counted again.`);
      let index = offsets[partition];
      return () => index++;
    },
    statements: ({ fn, rest }) => `x = [x, ${fn}()]; ${rest}`,
  },

  sample: {
    fn({ seed, from, to }, { partition }) {
      const random = seededRandom(seed, partition);
      return () => {
        const draw = random();
        return draw >= from && draw < to;
      };
    },
    statements: ({ fn, rest }) => `if (!${fn}()) continue; ${rest}`,
  },

  sampleWithReplacement: {
    fn({ seed, mean }, { partition }) {
      const random = seededRandom(seed, partition);
      return () => poisson(mean, random);
    },
    statements: ({ n, fn, startRound, rest }) =>
      `const kept${n} = x; for (let left${n} = ${fn}(); left${n} > 0; left${n}--) { ${startRound} x = kept${n}; ${rest} }`,
  },
};

function givenFunction(operator: WithAnyFunction, { task }: StepPartition, totals: AccumulatorTotals): unknown {
  if (operator.builtIn) return BUILT_IN_FUNCTIONS[operator.builtIn];
  return task.services.resources.revive(operator.code, totals);
}

export function isRecordOperator(operator: StepOperator): operator is StepOperator<RecordKind> {
  return operator.kind in LOOP_PARTS;
}

export function isRecordStep(step: Step): step is RecordStep {
  return isRecordOperator(step.operator);
}

/** The function, or a promise of it. */
export function functionFor<K extends RecordKind>(
  operator: StepOperator<K>,
  at: StepPartition,
  totals: AccumulatorTotals,
): unknown {
  return LOOP_PARTS[operator.kind].fn(operator, at, totals);
}

/** What `fn`, the step's function, reads of its argument. */
export function readsOfStep({ operator, use }: RecordStep, fn: unknown): Reads {
  return readsOfFunction(operator, useOf(use, fn));
}

/** The same for a sink's function. */
export function readsOf(use: RecordUse | undefined, fn: unknown): Reads {
  return useOf(use, fn) ? use?.reads : 'whole';
}

/** An imported function may no longer be the one that the driver has analysed. */
function useOf(use: RecordUse | undefined, fn: unknown): RecordUse | undefined {
  return use?.source === undefined || use.source === sourceOf(fn) ? use : undefined;
}

export function statementsFor(kind: RecordKind, loop: LoopText): string {
  return LOOP_PARTS[kind].statements(loop);
}
