import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '@afterglow/core/internal';
import { type Call, TOPICS } from '../protocol.js';
import { TICKS_PER_LEASE, tickMs } from '../settings.js';
import type { Station } from '../transport/station.js';

const LEASES_OF_ABSENCE = 2;

/**
 * Resolves to `true` once a driver has stayed away, or to `false` if `isLeaving` says so first.
 * Absence is counted in Redis's answers and not by the clock, since just after an outage every driver is absent.
 */
export async function watchUntilGone(station: Station, driver: Call, isLeaving: () => boolean): Promise<boolean> {
  for (let absences = 0; absences < LEASES_OF_ABSENCE * TICKS_PER_LEASE; ) {
    await sleep(tickMs(driver), undefined, { ref: false });
    if (isLeaving()) return false;
    const listeners = await station.publish(TOPICS.driver(driver.appId), null).catch(ignore);
    absences = listeners === 0 ? absences + 1 : 0;
  }
  return true;
}
