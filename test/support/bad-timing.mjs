// What a busy or sleeping machine does to a job: the clock jumps, threads stand still, and messages come late.

function randomFrom(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
}

/** From now on, this thread's clock jumps by up to ten minutes at random readings, and the thread sometimes pauses. */
function startJumpingClock(seed) {
  const random = randomFrom(seed);
  const now = Object.getPrototypeOf(performance).now.bind(performance);
  let ahead = performance.now() - now();
  performance.now = () => {
    const draw = random();
    if (draw < 0.00005) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60 * random());
    else if (draw < 0.01) ahead += 600_000 * random() ** 8;
    return now() + ahead;
  };
}

/** From now on, the date on this thread jumps by up to a day, forwards or back, at random readings. */
export function startJumpingDate(seed) {
  const random = randomFrom(seed);
  const now = Date.now;
  let ahead = 0;
  Date.now = () => {
    if (random() < 0.2) ahead = Math.round(86_400_000 * (2 * random() - 1));
    return now() + ahead;
  };
}

/** Starts the jumping clock here and in the executors. One that replaces a lost executor needs another call. */
export async function jumpClocks(sc, seed) {
  startJumpingClock(seed);
  await sc.range(0, 4, 1, 4).foreach((n) => startJumpingClock(seed + n + 1));
}

/**
 * Delays some messages to and from the threads that start from now on. Each line keeps its order, as a runtime
 * promises, but the lines overtake each other. Returns the function that stops it for later threads.
 */
export function delayMessages(seed) {
  const random = randomFrom(seed);
  const delayed = (deliver) => {
    let last = Promise.resolve();
    return (...message) => {
      const ms = random() < 0.04 ? 40 * random() ** 2 : 0;
      last = last.then(() => ms && new Promise((done) => setTimeout(done, ms))).then(() => deliver(...message));
    };
  };
  const onWorker = (worker) => {
    const emit = worker.emit.bind(worker);
    const emitLate = delayed(emit);
    worker.postMessage = delayed(worker.postMessage.bind(worker));
    worker.emit = (name, ...rest) => (name === 'message' ? emitLate : emit)(name, ...rest);
  };
  process.on('worker', onWorker);
  return () => process.off('worker', onWorker);
}
