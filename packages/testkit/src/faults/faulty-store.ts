import { setTimeout as sleep } from 'node:timers/promises';
import type { BlockStore, Site } from '@afterglow/core';
import { AfterglowError, unlessAborted } from '@afterglow/core/backend';
import { newDice } from './dice.js';
import { struckAt } from './streams.js';

export const METHODS = ['put', 'get', 'getRange', 'delete', 'list', 'touch'] as const;

/** Says which faults `withFaults` injects. */
export interface FaultOptions {
  /** The seed for the random choices. The same seed gives the same faults. The default is 0. */
  seed?: number;
  /**
   * The share of calls, from 0 to 1, that fail with `STORE_UNAVAILABLE`, either at once or partway through. The default
   * is 0.
   */
  failureRate?: number;
  /**
   * The share of reads, from 0 to 1, that get a changed byte or end early with no error. The stored block stays intact.
   * The default is 0.
   */
  damageRate?: number;
  /** Makes each call wait for a random time of up to this long. The default is 0. */
  maxDelayMs?: number;
  /** The most faults that one method has for one key, in one executor. By default there is no limit. */
  maxFaultsPerKey?: number;
  /**
   * The methods that are affected, out of `put`, `get`, `getRange`, `delete`, `list` and `touch`. By default, all are.
   */
  methods?: readonly (typeof METHODS)[number][];
}

type Chunks = AsyncIterable<Uint8Array>;
type Fault = { change: 'flip' | 'cut' | Error; offset: number };

export function faultyStore(store: BlockStore, site: Site, options: Required<FaultOptions>): Partial<BlockStore> {
  const { seed, failureRate, damageRate, maxDelayMs, maxFaultsPerKey, methods } = options;
  const roll = newDice(seed, site);

  /** Waits, and then throws, or gives the fault that is to strike partway, if any. */
  async function before(
    method: (typeof METHODS)[number],
    key: string,
    signal?: AbortSignal,
  ): Promise<Fault | undefined> {
    if (!methods.includes(method)) return undefined;
    const { delay, failure, damage, kind, offset, tally } = roll(method, key);
    const fails = failure < failureRate;
    const isDamaged = method.startsWith('get') && damage < damageRate;
    const isFaulty = (fails || isDamaged) && tally.faults++ < maxFaultsPerKey;
    if (maxDelayMs > 0) await unlessAborted(sleep(delay * maxDelayMs), signal);
    if (!isFaulty) return undefined;
    // A block's size is not known beforehand, so each order of magnitude up to 16 MiB is as likely.
    const at = Math.floor(2 ** (24 * offset)) - 1;
    if (!fails) return { change: kind < 0.5 ? 'flip' : 'cut', offset: at };
    const message = `withFaults() made ${method} of "${key}" fail, with the seed ${seed}. Try again, or lower failureRate.`;
    const error = new AfterglowError('STORE_UNAVAILABLE', message);
    if (kind < 0.5 || method === 'delete' || method === 'touch') throw error;
    return { change: error, offset: at };
  }

  async function read(fault: Fault | undefined, reading: Promise<Chunks | undefined>): Promise<Chunks | undefined> {
    const chunks = await reading;
    if (!chunks && fault?.change instanceof Error) throw fault.change;
    return chunks && fault ? struckAt(fault.offset, chunks, fault.change) : chunks;
  }

  const { getRange, touch } = store;
  return {
    async put(key, chunks, options) {
      const fault = await before('put', key, options?.signal);
      await store.put(key, fault ? struckAt(fault.offset, chunks, fault.change) : chunks, options);
    },
    get: async (key, options) => read(await before('get', key, options?.signal), store.get(key, options)),
    getRange:
      getRange &&
      (async (key, start, end, options) =>
        read(await before('getRange', key, options?.signal), getRange.call(store, key, start, end, options))),
    async delete(key) {
      await before('delete', key);
      await store.delete(key);
    },
    async *list(prefix) {
      const fault = await before('list', prefix);
      for await (const block of store.list(prefix)) {
        yield block;
        if (fault) break;
      }
      if (fault) throw fault.change;
    },
    touch:
      touch &&
      (async (keys, ttlMs) => {
        await before('touch', '');
        await touch.call(store, keys, ttlMs);
      }),
  };
}
