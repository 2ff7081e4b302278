// A stage's record operators and its sink become one loop, so that V8 can inline the user's functions into it
// and never builds the records in between. The text is made from operator kinds alone, never from user data.
import type { ReuseCheck } from '../memory/reuse-check.js';
import type { RecordOperator } from '../protocol/operators.js';
import { BoundedMap, remember } from '../support/memo.js';
import { checkIterable, refuseNonNumber, refuseNonPair, refusePromise } from './record-errors.js';
import type { Stopwatch } from './stopwatch.js';

/** Runs part of a batch. It yields now and then if one record has become many, and when its sink is full. */
export type Loop = (batch: unknown[], from: number, to: number) => Generator<void>;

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

type LoopFactory = (functions: unknown[], sink: object, state: LoopState) => Loop;

const HELPERS = { checkIterable, refuseNonNumber, refuseNonPair, refusePromise };
const factories = new BoundedMap<string, LoopFactory>(500);
let generated = 0;

/** Statements that check that `x` is a pair. */
export const CHECK_PAIR = 'if (!Array.isArray(x) || x.length !== 2) refuseNonPair(x);';

/** Statements for a sink that keeps `value`, and so needs it to stay as it is. */
export function checkReuse(value: string): string {
  return `if (--state.reuse.countdown === 0) state.reuse.sample(${value});`;
}

/**
 * `sinkCode` is statements that consume the record `x`, and may use `sink`.
 * `timed` is the number of the last operator that the stopwatch times, or -1.
 * `identity` tells apart loops of one shape that call different functions: each needs its own optimised code.
 */
export function generateLoop(
  kinds: RecordOperator['kind'][],
  sinkCode: string,
  timed: number,
  identity: string,
): LoopFactory {
  return remember(factories, `${kinds}|${sinkCode}|${timed}|${identity}`, () => {
    const comeBack = (n: number): string => (n <= timed ? 'state.stopwatch.comeBack();' : '');
    const body = kinds.reduceRight((after, kind, n) => {
      const rest = n === timed ? `state.stopwatch.leave(); ${after}` : after;
      // Statements that end in a `continue` still pass the top of their loop.
      const top = `${comeBack(n)} if (++expanded > state.slice) { expanded = 0; yield; }`;
      return `state.at = ${n}; ${statementsFor(kind, n, rest, top)}`;
    }, `state.at = ${kinds.length}; ${sinkCode}`);
    // The number keeps V8 from sharing one compilation, and its type feedback, between loops of one shape.
    const source = `// loop ${generated++}
      return (functions, sink, state) => {
        const [${kinds.map((_, n) => `f${n}`)}] = functions;
        return function* (batch, from, to) {
          let expanded = 0;
          for (let i = from; i < to; i++) { ${comeBack(0)} let x = batch[i]; ${body} }
          ${comeBack(0)}
        };
      };`;
    return new Function(...Object.keys(HELPERS), source)(...Object.values(HELPERS));
  });
}

/** `top` starts each round of a loop that makes several records of one. */
function statementsFor(kind: RecordOperator['kind'], n: number, rest: string, top: string): string {
  const call = (argument: string): string =>
    `const r${n} = f${n}(${argument}); if (r${n} instanceof Promise) refusePromise(r${n}, '${kind}');`;
  // One copy of the rest serves arrays, which need no iterator, and all other iterables.
  const each = (record: string): string => `
    const iterator${n} = Array.isArray(r${n})
      ? undefined
      : (state.iterators[${n}] = checkIterable(r${n}, '${kind}')[Symbol.iterator]());
    for (let j${n} = 0; ; j${n}++) {
      let item${n};
      ${top}
      state.at = ${n};
      if (iterator${n} === undefined) {
        if (j${n} >= r${n}.length) break;
        item${n} = r${n}[j${n}];
      } else {
        const next = iterator${n}.next();
        if (next.done) { state.iterators[${n}] = undefined; break; }
        item${n} = next.value;
      }
      x = ${record}; ${rest}
    }`;
  switch (kind) {
    case 'map':
      return `${call('x')} x = r${n}; ${rest}`;
    case 'filter':
      return `${call('x')} if (!r${n}) continue; ${rest}`;
    case 'keyBy':
      return `${call('x')} x = [r${n}, x]; ${rest}`;
    case 'flatMap':
      return `const r${n} = f${n}(x); ${each(`item${n}`)}`;
    case 'keys':
      return `${CHECK_PAIR} x = x[0]; ${rest}`;
    case 'values':
      return `${CHECK_PAIR} x = x[1]; ${rest}`;
    case 'mapValues':
      return `${CHECK_PAIR} ${call('x[1]')} x = [x[0], r${n}]; ${rest}`;
    case 'flatMapValues':
      return `${CHECK_PAIR} const key${n} = x[0], r${n} = f${n}(x[1]); ${each(`[key${n}, item${n}]`)}`;
    case 'zipWithIndex':
      return `x = [x, f${n}()]; ${rest}`;
    case 'sample':
      return `if (!f${n}()) continue; ${rest}`;
    case 'sampleWithReplacement':
      return `const kept${n} = x; for (let left${n} = f${n}(); left${n} > 0; left${n}--) { ${top} x = kept${n}; ${rest} }`;
  }
}
