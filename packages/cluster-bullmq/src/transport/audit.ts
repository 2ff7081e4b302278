import { setTimeout as sleep } from 'node:timers/promises';
import { type Connection, tickMs } from '../settings.js';

const TICKS_PER_ROUND = 2;
/** A message or a subscription that is merely on its way is not seen in this many rounds running. */
const ROUNDS_TO_CONFIRM = 3;

export interface Audited {
  isClosed(): boolean;
  /** Resolves to what seems wrong, in words that are the same for as long as it lasts. */
  findFaults(): Promise<string[]>;
  repair(fault: string): Promise<void>;
}

/** Repairs a fault that lasts. It is counted in Redis's answers and not by the clock, so no pause or outage is one. */
export async function audit(connection: Connection, station: Audited): Promise<void> {
  let roundsSeen = new Map<string, number>();
  while (true) {
    await sleep(TICKS_PER_ROUND * tickMs(connection), undefined, { ref: false });
    if (station.isClosed()) return;
    const faults = await station.findFaults().catch(() => []);
    roundsSeen = new Map(faults.map((fault) => [fault, (roundsSeen.get(fault) ?? 0) + 1]));
    const confirmed = faults.find((fault) => roundsSeen.get(fault) === ROUNDS_TO_CONFIRM);
    if (confirmed === undefined || station.isClosed()) continue;
    roundsSeen.clear();
    await station.repair(confirmed);
  }
}
