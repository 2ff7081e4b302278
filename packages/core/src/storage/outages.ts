import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from '../support/errors.js';

const RETRY_MS = 50;

/** Repeats `attempt` while its store is unavailable, for up to `patienceMs`. The wait keeps no process alive. */
export async function throughOutages<T>(patienceMs: number, attempt: () => Promise<T>): Promise<T> {
  for (let deadline: number | undefined; ; await sleep(RETRY_MS, undefined, { ref: false })) {
    try {
      return await attempt();
    } catch (error) {
      deadline ??= performance.now() + patienceMs;
      if (!hasCode(error, 'STORE_UNAVAILABLE') || performance.now() > deadline) throw error;
    }
  }
}
