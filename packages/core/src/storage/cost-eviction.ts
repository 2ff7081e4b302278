import { BoundedMap, remember } from '../support/remember.js';
import type { EvictionPolicy, Newcomer, Resident } from './eviction.js';

/** Measured times are noisy, so a resident holds out only against a newcomer that is this many times cheaper. */
const CLEARLY = 3;
const MAX_REMEMBERED_KEYS = 100_000;

/** Residents of about the same cost, least recently used first, each with the time of that use. */
type Queue = Map<Resident, number>;

/**
 * Keeps what saves most time for its size. A resident is worth its cost for each byte, divided by how long it has been
 * idle, and the one that is worth least goes first. So with equal costs this is LRU.
 *
 * Time is counted in uses of blocks, so that a pause changes nothing.
 */
export class CostEviction implements EvictionPolicy {
  /** By the logarithm of the cost. Only their heads are compared, so choosing takes no longer with more blocks. */
  readonly #queues = new Map<number, Queue>();
  /** Also of blocks that have left, or were never let in: when each was last wanted, and how long after the time before. */
  readonly #history = new BoundedMap<string, { at: number; gap: number }>(MAX_REMEMBERED_KEYS);
  #now = 0;

  missed(key: string): void {
    this.#noteUse(key);
  }

  used(resident: Resident): void {
    this.removed(resident);
    this.#queueOf(resident).set(resident, this.#noteUse(resident.key));
  }

  removed(resident: Resident): void {
    this.#queueOf(resident).delete(resident);
  }

  *victims(newcomer?: Newcomer): Generator<Resident> {
    const queues = [...this.#queues.values()].map((queue) => this.#yieldingTo(newcomer, queue));
    const heads = queues.map((queue) => queue.next().value);
    for (;;) {
      const worths = heads.map((head) => head?.worth ?? Number.POSITIVE_INFINITY);
      const least = worths.indexOf(Math.min(...worths));
      const head = heads[least];
      if (!head) return;
      yield head.resident;
      heads[least] = queues[least].next().value;
    }
  }

  /**
   * A costly resident holds out until it has been idle for so many of the newcomer's uses that computing those has
   * cost about as much as losing it would.
   */
  *#yieldingTo(
    newcomer: Newcomer | undefined,
    queue: Queue,
  ): Generator<{ resident: Resident; worth: number }, undefined> {
    const gap = (newcomer && this.#history.get(newcomer.key)?.gap) ?? Number.POSITIVE_INFINITY;
    for (const [resident, usedAt] of queue) {
      const idle = this.#now - usedAt;
      if (newcomer && resident.msPerByte > newcomer.msPerByte * Math.max(CLEARLY, idle / gap)) return;
      yield { resident, worth: resident.msPerByte / idle };
    }
  }

  #noteUse(key: string): number {
    const at = this.#now++;
    this.#history.set(key, { at, gap: at - (this.#history.get(key)?.at ?? Number.NEGATIVE_INFINITY) });
    return at;
  }

  #queueOf({ msPerByte }: Resident): Queue {
    return remember(this.#queues, Math.round(Math.log2(msPerByte)), () => new Map());
  }
}
