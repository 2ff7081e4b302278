import { setTimeout as sleep } from 'node:timers/promises';
import { type Connection, tickMs } from '../settings.js';

const TICKS_PER_ROUND = 2;
/** A message or a subscription in transit can look like a fault, so one must be seen in this many rounds in a row. */
const ROUNDS_TO_CONFIRM = 3;

export interface HealthCheck {
  isClosed(): boolean;
  /** Describes each fault. The text identifies the fault, so it must be the same in every round. */
  findFaults(): Promise<string[]>;
  repair(fault: string): Promise<void>;
}

/** Repairs a fault that lasts. A round needs an answer from Redis, so no pause or outage is taken for a fault. */
export async function runHealthChecks(connection: Connection, check: HealthCheck): Promise<void> {
  let roundsSeen = new Map<string, number>();
  while (true) {
    await sleep(TICKS_PER_ROUND * tickMs(connection), undefined, { ref: false });
    if (check.isClosed()) return;
    const faults = await check.findFaults().catch(() => []);
    roundsSeen = new Map(faults.map((fault) => [fault, (roundsSeen.get(fault) ?? 0) + 1]));
    const confirmed = faults.find((fault) => roundsSeen.get(fault) === ROUNDS_TO_CONFIRM);
    if (confirmed === undefined || check.isClosed()) continue;
    roundsSeen.clear();
    await check.repair(confirmed);
  }
}
