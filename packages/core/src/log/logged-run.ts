import { createReadStream } from 'node:fs';
import type { TimedEvent } from '../monitor/events.js';
import { Monitor } from '../monitor/monitor.js';
import type { Run } from '../monitor/run.js';
import type { CacheDetails } from '../monitor/storage-views.js';
import type { CacheAdvice } from '../monitor/types.js';
import { ignore } from '../support/async.js';
import { BoundedMap, remember } from '../support/remember.js';
import { parseLine, type RunSummary } from './summary.js';

const MAX_FREED_CACHES = 100;
const NEWLINE = 10;

interface LoggedCache {
  summary: CacheDetails;
  blocks: Map<number, CacheDetails['blocks']>;
}

/** A run as its log has it, which may still be growing. It holds no more than a live context's history does. */
export class LoggedRun implements Run {
  readonly appName: string;
  readonly appId: string;
  readonly monitor = new Monitor();
  /** Not counting a last line that was cut short. */
  damagedLines = 0;
  readonly #path: string;
  readonly #caches = new Map<number, LoggedCache>();
  readonly #freed = new BoundedMap<number, LoggedCache>(MAX_FREED_CACHES);
  #advice: CacheAdvice[] = [];
  #offset = 0;
  #hasHeader = false;
  #reading: Promise<void> = Promise.resolve();

  constructor(path: string, { appName, appId }: RunSummary) {
    this.#path = path;
    this.appName = appName;
    this.appId = appId;
    this.monitor.subscribe((event) => this.#recordStorage(event));
  }

  caches(): CacheDetails[] {
    return [...this.#caches.values(), ...this.#freed.values()].map(({ summary, blocks }) => ({
      ...summary,
      blocks: [...blocks.values()].flat().sort((a, b) => a.partition - b.partition),
    }));
  }

  advice(): CacheAdvice[] {
    return this.#advice;
  }

  /** Reads what has been added since the last call. */
  catchUp(): Promise<void> {
    this.#reading = this.#reading.catch(ignore).then(() => this.#readRest());
    return this.#reading;
  }

  async #readRest(): Promise<void> {
    let unfinished: Buffer[] = [];
    for await (const chunk of createReadStream(this.#path, { start: this.#offset, highWaterMark: 1 << 20 })) {
      const end = chunk.lastIndexOf(NEWLINE) + 1;
      if (end > 0) {
        const whole = Buffer.concat([...unfinished, chunk.subarray(0, end)]);
        for (const line of whole.toString().split('\n')) this.#replay(line);
        this.#offset += whole.length;
        unfinished = [];
      }
      unfinished.push(chunk.subarray(end));
    }
  }

  #replay(line: string): void {
    if (!this.#hasHeader || line.trim() === '') {
      this.#hasHeader = true;
      return;
    }
    const event = parseLine<TimedEvent>(line);
    try {
      if (event) this.monitor.emit(event, event.at);
      else this.damagedLines++;
    } catch {
      // It is JSON, but lacks a field.
      this.damagedLines++;
    }
  }

  #recordStorage(event: TimedEvent): void {
    if (event.type === 'adviceChanged') this.#advice = event.advice;
    else if (event.type === 'cacheChanged') {
      const { cache, partitions } = event;
      const blocks = this.#caches.get(cache.id)?.blocks ?? new Map();
      for (const partition of partitions) blocks.delete(partition);
      for (const block of cache.blocks) remember(blocks, block.partition, () => []).push(block);
      this.#caches.set(cache.id, { summary: cache, blocks });
      this.#freed.delete(cache.id);
    } else if (event.type === 'cacheFreed') {
      const cache = this.#caches.get(event.rddId);
      this.#caches.delete(event.rddId);
      if (cache) this.#freed.set(event.rddId, { ...cache, summary: { ...cache.summary, isFreed: true } });
    }
  }
}
