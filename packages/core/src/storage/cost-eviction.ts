import { BoundedMap, remember } from '../support/remember.js';
import type { EvictionPolicy, Newcomer, Resident } from './eviction.js';

/** Measured times are noisy, so a cost counts as higher than another only if it is this many times as high. */
const CLEARLY = 3;
/** A pause of the thread can add this much to any block. Closer than this to its owner's average, a block costs that. */
const NOISE_MS = 50;
/** How much earlier blocks count in that average. An owner's first ones are slow only because its code is cold. */
const FADING = 0.75;
const MAX_REMEMBERED = 100_000;

/** Residents of about the same cost, least recently used first, each with the time of that use. */
type Queue = Map<Resident, number>;

interface Candidate {
  resident: Resident;
  /** In milliseconds for each byte. */
  cost: number;
  idle: number;
}

/**
 * Keeps what saves most time for its size. A resident is worth its cost for each byte, divided by how long it has been
 * idle, and the one that is worth least goes first. With about equal costs this is LRU.
 *
 * Time is counted in uses of blocks, so that a pause changes nothing.
 */
export class CostEviction implements EvictionPolicy {
  /** By the logarithm of the cost. Only their heads are compared, so choosing takes no longer with more blocks. */
  readonly #queues = new Map<number, Queue>();
  readonly #costs = new WeakMap<Resident, number>();
  /** Of the blocks that each owner has had in memory. */
  readonly #totals = new BoundedMap<string, { ms: number; bytes: number }>(MAX_REMEMBERED);
  /** Also of blocks that have left, or were never let in: when each was last wanted, and how long after the time before. */
  readonly #history = new BoundedMap<string, { at: number; gap: number }>(MAX_REMEMBERED);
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
    for (let next = firstToGo(heads); next; next = firstToGo(heads)) {
      yield next.resident;
      const at = heads.indexOf(next);
      heads[at] = queues[at].next().value;
    }
  }

  /**
   * A costly resident holds out until it has been idle for so many of the newcomer's uses that computing those has
   * cost about as much as losing it would.
   */
  *#yieldingTo(newcomer: Newcomer | undefined, queue: Queue): Generator<Candidate, undefined> {
    const rival = newcomer && {
      cost: this.#estimate(newcomer),
      idle: this.#history.get(newcomer.key)?.gap ?? Number.POSITIVE_INFINITY,
    };
    for (const [resident, usedAt] of queue) {
      const candidate = { resident, cost: this.#costOf(resident), idle: this.#now - usedAt };
      if (rival && outranks(candidate, rival)) return;
      yield candidate;
    }
  }

  #noteUse(key: string): number {
    const at = this.#now++;
    this.#history.set(key, { at, gap: at - (this.#history.get(key)?.at ?? Number.NEGATIVE_INFINITY) });
    return at;
  }

  #queueOf(resident: Resident): Queue {
    return remember(this.#queues, Math.round(Math.log2(this.#costOf(resident))), () => new Map());
  }

  /** It is settled when the resident is admitted. */
  #costOf(resident: Resident): number {
    return remember(this.#costs, resident, () => {
      const cost = this.#estimate(resident);
      this.#totals.set(resident.owner, this.#totalWith(resident));
      return cost;
    });
  }

  #estimate(block: Newcomer): number {
    const { ms, bytes } = this.#totalWith(block);
    const average = ms / bytes;
    return Math.abs(block.restoreMs - average * block.size) < NOISE_MS ? average : block.restoreMs / (block.size || 1);
  }

  #totalWith({ owner, restoreMs, size }: Newcomer): { ms: number; bytes: number } {
    const { ms, bytes } = this.#totals.get(owner) ?? { ms: 0, bytes: 1 };
    return { ms: FADING * ms + restoreMs, bytes: FADING * bytes + size };
  }
}

/** The least recently used, unless it outranks another. */
function firstToGo(heads: (Candidate | undefined)[]): Candidate | undefined {
  const oldestFirst = heads.filter((head) => head !== undefined).sort((a, b) => b.idle - a.idle);
  return oldestFirst.find((head) => !oldestFirst.some((other) => outranks(head, other)));
}

/** Whether `a` is clearly costlier than `b`, and by more than it is idler. */
function outranks(a: Omit<Candidate, 'resident'>, b: Omit<Candidate, 'resident'>): boolean {
  return a.cost > b.cost * Math.max(CLEARLY, a.idle / b.idle);
}
