// Time limits that leave out the time in which this thread was paused, as by a laptop's sleep or a long computation.
// `setTimeout` and `AbortSignal.timeout` would fire right after such a pause, before the answer could be read.
// These count the ticks of a timer instead, and a pause of any length is a single tick.

/** Node runs a timer for longer than this at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

const MAX_TICK_MS = 100;
const LEAST_TICKS = 10;

/** Calls `callback` each time that this thread has waited for `ms`. `clearInterval` cancels it. */
export function whileWaiting(ms: number, callback: () => void): NodeJS.Timeout {
  const ticks = Math.max(LEAST_TICKS, Math.ceil(ms / MAX_TICK_MS));
  let passed = 0;
  return setInterval(() => ++passed % ticks === 0 && callback(), ms / ticks);
}

/** The same, but only once. */
export function afterWaiting(ms: number, giveUp: () => void): NodeJS.Timeout {
  const timer = whileWaiting(ms, () => {
    clearInterval(timer);
    giveUp();
  });
  return timer;
}

/** Waits for `promise`, but for at most `ms`, and says whether it settled. */
export function settledWithin(promise: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = afterWaiting(ms, () => resolve(false));
    const settled = (): void => {
      clearInterval(timer);
      resolve(true);
    };
    promise.then(settled, settled);
  });
}
