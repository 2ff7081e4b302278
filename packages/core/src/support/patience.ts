// Time limits that a pause cannot use up. A laptop's sleep, or a long stretch of computing, is no fault of what is
// being waited for. So these count the ticks of a timer, and any pause is a single tick.

const MAX_TICK_MS = 100;
const LEAST_TICKS = 10;

/** Calls `callback` each time that this thread has waited for `ms`. `clearInterval` calls it off. */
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
