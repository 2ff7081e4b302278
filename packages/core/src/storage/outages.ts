import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../support/errors.js';
import { afterWaiting } from '../support/patience.js';

const RETRY_MS = 50;

/**
 * Repeats `attempt` while its store is unavailable, for up to `patienceMs`. The wait keeps no process alive.
 * Not p-retry, whose time limit goes by the clock, so that a pause of this thread would use it up.
 */
export async function throughOutages<T>(patienceMs: number, attempt: () => Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  let isTimeUp = false;
  const giveUp = (): void => {
    isTimeUp = true;
  };
  try {
    for (; ; await sleep(RETRY_MS, undefined, { ref: false })) {
      try {
        return await attempt();
      } catch (error) {
        if (!hasCode(error, 'STORE_UNAVAILABLE') || isTimeUp) throw error;
        timer ??= afterWaiting(patienceMs, giveUp).unref();
      }
    }
  } finally {
    clearInterval(timer);
  }
}
