import type { Executor, Executors } from '../driver/executors.js';
import type { Warn } from '../driver/warnings.js';
import { startsShared } from '../storage/tiers/resolve.js';
import { messageOf } from '../support/errors.js';
import type { Cache } from './caches.js';

/** Copies blocks between executors until each has as many copies as its level asks for. */
export class Replicator {
  readonly #executors: Executors;
  readonly #warn: Warn;
  /** By cache. Its blocks are copied one at a time, which bounds the memory that copying takes. */
  readonly #queues = new Map<Cache, Promise<void>>();

  constructor(executors: Executors, warn: Warn) {
    this.#executors = executors;
    this.#warn = warn;
  }

  replicate(cache: Cache, partition: number): void {
    if (cache.replication === 1) return;
    const queue = Promise.resolve(this.#queues.get(cache)).then(() => this.#copy(cache, partition));
    this.#queues.set(cache, queue);
    void this.#executors.whileBusy(queue).then(() => this.#queues.get(cache) === queue && this.#queues.delete(cache));
  }

  /** Makes up for lost copies, after an executor has come or gone. */
  repair(caches: Cache[]): void {
    for (const cache of caches) {
      for (const partition of cache.replication > 1 ? cache.blocks.partitions : []) {
        const { length } = cache.blocks.holdersOf(partition);
        if (length > 0 && length < cache.replication) this.replicate(cache, partition);
      }
    }
  }

  /** Settles when the copies of these caches that have been asked for are made. */
  whenCopied(caches: (Cache | undefined)[]): Promise<unknown> {
    return Promise.all(caches.map((cache) => cache && this.#queues.get(cache)));
  }

  /** Call when an action uses the cache. */
  warnIfTooFew({ replication, spec }: Cache): void {
    const count = this.#executors.all.length;
    if (replication <= count || count === 0 || startsShared(spec.tiers)) return;
    const message = `${spec.label} asks for ${replication} copies of each partition, but only ${count} can be kept. Use more executors, or a lower level of replication.`;
    this.#warn({ code: 'TOO_FEW_EXECUTORS', message, topic: `replicas/${spec.id}` });
  }

  async #copy(cache: Cache, partition: number): Promise<void> {
    const tried = new Set<Executor>();
    const isWanted = (): boolean => cache.state !== 'freed';
    while (isWanted()) {
      const holders = cache.blocks.holdersOf(partition);
      const target = holders.length > 0 && holders.length < cache.replication && this.#chooseTarget(holders, tried);
      if (!target) return;
      tried.add(target);
      try {
        const hasBackup = cache.blocks.shared.has(partition);
        await target.channel.call('replicate', { cache: cache.spec, partition, from: holders[0], hasBackup });
      } catch (error) {
        if (!cache.blocks.holdersOf(partition).includes(holders[0])) tried.delete(target);
        else if (target.state !== 'lost' && isWanted()) {
          const message = `A partition of ${cache.spec.label} could not be copied to executor ${target.id}. ${messageOf(error)}`;
          this.#warn({ code: 'BLOCK_NOT_STORED', message, topic: `not-copied/${cache.spec.id}` });
        }
      }
    }
  }

  /** Another host if there is one, and then the emptiest executor. */
  #chooseTarget(holders: string[], tried: Set<Executor>): Executor | undefined {
    const hosts = holders.map((id) => this.#executors.get(id)?.host);
    const sharesHost = ({ host }: Executor): number => Number(hosts.includes(host));
    const held = ({ usage }: Executor): number => usage.memory + usage.disk;
    const candidates = this.#executors.ready.filter(
      (executor) => !holders.includes(executor.id) && !tried.has(executor),
    );
    return candidates.sort((a, b) => sharesHost(a) - sharesHost(b) || held(a) - held(b))[0];
  }
}
