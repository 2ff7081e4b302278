// The pieces that generated loops are written from. In all of them, `x` is the record.

/** Statements that check that `x` is a pair. */
export const CHECK_PAIR = 'if (!Array.isArray(x) || x.length !== 2) refuseNonPair(x);';

/** An expression for `index.add(key)`. The choice of table is made here, where V8 sees the keys of this loop alone. */
export function numberOfKey(index: string, key: string): string {
  return `typeof ${key} === 'string' ? ${index}.texts.add(${key})
    : typeof ${key} === 'number' && (${key} | 0) === ${key} ? ${index}.integers.add(${key} | 0) : ${index}.addOther(${key})`;
}

/** Statements for a sink that keeps `value`, and so needs it to stay as it is. */
export function checkReuse(value: string): string {
  return `if (--state.reuse.countdown === 0) state.reuse.sample(${value});`;
}

/**
 * What one operator writes its statements with. They set `x` and go on with `rest`, or `continue` to drop the record.
 * They must never `break` or `return`: the loop runs many times in a partition, so that would only skip some records.
 */
export interface LoopText {
  /** The operator's number in the loop. Its own variables end in this, so that they clash with no other's. */
  n: number;
  /** An expression for its function. */
  fn: string;
  /** The statements of the later operators and of the sink. Use them once. */
  rest: string;
  /** Statements that call `fn` with `argument`, refuse a promise, and leave the answer in `result`. */
  call(argument: string): string;
  result: string;
  /** Statements that run `rest` for each `item` of what `fn` returns for `argument`, with `x` set to `record`. */
  forEachItem(argument: string, record: string): string;
  item: string;
  /** Statements that start each round of a loop of its own, so that one record that becomes many can be paused. */
  startRound: string;
}

/** `operation` names the operator in errors. */
export function loopText(operation: string, n: number, rest: string, startRound: string): LoopText {
  const [result, item, iterator] = ['r', 'item', 'iterator'].map((name) => `${name}${n}`);
  // Fetched for each call. V8 inlines no function that a generator keeps in a variable from one round of a loop to the next.
  const fn = `(0, functions[${n}])`;
  const call = (argument: string): string =>
    `const ${result} = ${fn}(${argument}); if (${result} instanceof Promise) refusePromise(${result}, '${operation}');`;
  // One copy of the rest serves arrays, which need no iterator, and all other iterables.
  const forEachItem = (argument: string, record: string): string => `
    const ${result} = ${fn}(${argument});
    const ${iterator} = Array.isArray(${result})
      ? undefined
      : (state.iterators[${n}] = checkIterable(${result}, '${operation}')[Symbol.iterator]());
    for (let j${n} = 0; ; j${n}++) {
      let ${item};
      ${startRound}
      state.at = ${n};
      if (${iterator} === undefined) {
        if (j${n} >= ${result}.length) break;
        ${item} = ${result}[j${n}];
      } else {
        const next = ${iterator}.next();
        if (next.done) { state.iterators[${n}] = undefined; break; }
        ${item} = next.value;
      }
      x = ${record}; ${rest}
    }`;
  return { n, fn, rest, call, result, forEachItem, item, startRound };
}
