// Time limits that a pause cannot use up. A laptop's sleep, or a long stretch of computing, is no fault of what is
// being waited for. So these count the ticks of a timer, and any pause is a single tick.

const MAX_TICK_MS = 100;
const LEAST_TICKS = 10;

/** Calls `giveUp` once, after this thread has waited for `ms`. `clearInterval` calls it off. */
export function afterWaiting(ms: number, giveUp: () => void): NodeJS.Timeout {
  const tickMs = Math.min(MAX_TICK_MS, ms / LEAST_TICKS);
  let ticksLeft = Math.round(ms / tickMs);
  const timer = setInterval(() => {
    if (--ticksLeft > 0) return;
    clearInterval(timer);
    giveUp();
  }, tickMs);
  return timer;
}

/** Waits for `promise`, but for at most `ms`, and says whether it settled. For clean-up that must not hang. */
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
