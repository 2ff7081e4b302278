import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '@afterglow/core/internal';
import { type Call, TOPICS } from '../protocol.js';
import { TICKS_PER_LEASE, tickMs } from '../settings.js';
import type { PubSub } from '../transport/pub-sub.js';

const LEASES_OF_ABSENCE = 2;

/**
 * Resolves to `true` once a driver has stayed away, or to `false` if `isLeaving` says so first.
 * It counts publishes that reached nobody, and not time, since an outage of Redis makes every driver look absent.
 */
export async function watchUntilGone(pubSub: PubSub, driver: Call, isLeaving: () => boolean): Promise<boolean> {
  for (let absences = 0; absences < LEASES_OF_ABSENCE * TICKS_PER_LEASE; ) {
    await sleep(tickMs(driver), undefined, { ref: false });
    if (isLeaving()) return false;
    const listeners = await pubSub.publish(TOPICS.driver(driver.appId), null).catch(ignore);
    absences = listeners === 0 ? absences + 1 : 0;
  }
  return true;
}
