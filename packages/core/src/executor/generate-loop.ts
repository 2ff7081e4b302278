// A stage's record operators and its sink become one loop, so that V8 can inline the user's functions into it
// and never builds the records in between. The text is made from operator kinds, and field names as JSON.
import type { Rows } from '../columns/column-rows.js';
import { naming } from '../columns/scope.js';
import type { ReuseCheck } from '../memory/reuse-check.js';
import type { RecordKind } from '../operators/record.js';
import { BoundedMap, remember } from '../support/remember.js';
import { loopText } from './loop-text.js';
import { statementsFor } from './operators/record.js';
import { checkIterable, refuseNonNumber, refuseNonPair, refusePromise } from './record-errors.js';
import type { Stopwatch } from './stopwatch.js';

/** Runs part of a batch. It yields now and then if one record has become many, and when its sink is full. */
export type Loop = (
  functions: unknown[],
  sink: object,
  state: LoopState,
  batch: Rows,
  from: number,
  to: number,
) => Generator<void>;

/**
 * What a loop shares with the code that runs it. The loop catches and closes nothing itself, because V8 makes much
 * slower code of what it inlines into a `try`.
 */
export interface LoopState {
  /** Where the loop is, should it throw: the number of an operator, or their count for the sink. */
  at: number;
  /** How many records it may make before it yields. */
  slice: number;
  /** By operator, the iterator that it is in the middle of. */
  iterators: (Iterator<unknown> | undefined)[];
  reuse: ReuseCheck;
  stopwatch: Stopwatch | undefined;
}

const HELPERS = { checkIterable, refuseNonNumber, refuseNonPair, refusePromise };
const loops = new BoundedMap<string, Loop>(500);
let generated = 0;

/** What all the loops of one chain have in common. */
interface Chain {
  kinds: RecordKind[];
  /** Statements that consume the record `x`, and may use `sink`. Each counts as one more step after the operators. */
  sinkSteps: string[];
  /** The number of the last operator that the stopwatch times, or -1. */
  timed: number;
  /** Tells apart loops of one shape that call different functions: each needs its own optimised code. */
  identity: string;
}

/** Gives the loop for each batch of one partition. */
export function loopsFor(chain: Chain): (batch: Rows) => Loop {
  const known = new Map<string, Loop>();
  return (batch) => {
    const shape = Array.isArray(batch) ? '' : batch.expressions.join(';');
    return remember(known, shape, () => generateLoop(chain, batch, shape));
  };
}

function generateLoop({ kinds, sinkSteps, timed, identity }: Chain, batch: Rows, shape: string): Loop {
  return remember(loops, `${kinds}|${sinkSteps}|${timed}|${shape}|${identity}`, () => {
    const { expressions, values } = Array.isArray(batch) ? { expressions: ['batch[i]'], values: [] } : batch;
    const firstStep = expressions.findIndex(Boolean);
    const enter = (n: number): string => (expressions[n] ? `x = ${expressions[n]};` : '');
    const comeBack = (n: number): string => (n <= timed ? 'state.stopwatch.comeBack();' : '');
    const ofSink = sinkSteps.map((code, n) => `${enter(kinds.length + n)} ${code}`).join(' ');
    const body = kinds.reduceRight((after, kind, n) => {
      const rest = n === timed ? `state.stopwatch.leave(); ${after}` : after;
      if (n < firstStep) return rest;
      // Statements that end in a `continue` still pass the top of their loop.
      const startRound = `${comeBack(n)} if (++expanded > state.slice) { expanded = 0; yield; }`;
      return `state.at = ${n}; ${enter(n)} ${statementsFor(kind, loopText(kind, n, rest, startRound))}`;
    }, `state.at = ${kinds.length}; ${ofSink}`);
    // The number keeps V8 from sharing one compilation, and its type feedback, between loops of one shape.
    const source = `// loop ${generated++}
      return function* (functions, sink, state, batch, from, to) {
        const { values } = batch;
        ${naming(values.length)}
        let expanded = 0;
        for (let i = from; i < to; i++) { ${comeBack(0)} let x; ${body} }
        ${comeBack(0)}
      };`;
    return new Function(...Object.keys(HELPERS), source)(...Object.values(HELPERS));
  });
}
