import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { deferred, ignore, messageOf } from '@afterglow/core/internal';
import { TICKS_PER_LEASE, tickMs } from '../settings.js';
import type { Attachments } from './attachments.js';
import { decode, encode } from './encoding.js';
import type { PubSub } from './pub-sub.js';

/** A larger packet goes through the exchange store. */
const INLINE_BYTES = 64 * 1024;
const PACKETS_PER_FRAME = 64;
const RETRY_MS = 100;

/** A packet in base 64, the key of one in the exchange store, or the end of the line. */
type Item = string | { key: string } | { end: string };

interface Frame {
  number: number;
  items: Item[];
}

export interface LineOptions<In> {
  pubSub: PubSub;
  id: string;
  side: 'driver' | 'worker';
  leaseMs: number;
  /** Ends the line if no frame comes for this long. Set it only if the other end's thread is never too busy to send. */
  silenceMs?: number;
  onPacket(packet: In): void;
  /** Called once, however the line ends. No packet follows. */
  onEnd(reason: string): void;
}

/**
 * Carries packets between one driver and one worker, in order and once each, or else ends for good.
 * Each end listens on a topic of the line's own, so a frame that reaches nobody means that the other
 * end has closed the line or lost its lease. A line with nothing ready sends empty frames to find that out.
 */
export class Line<Out, In> {
  /** Without it, every packet goes inline. */
  attachments: Attachments | undefined;
  readonly #options: LineOptions<In>;
  readonly #other: 'driver' | 'worker';
  /** An entry has no item while its packet is on the way to the exchange store. Those after it wait. */
  readonly #outbox: { item?: Item }[] = [];
  readonly #closed = deferred();
  readonly #timer: NodeJS.Timeout;
  #sending: Promise<void> | undefined;
  #delivering = Promise.resolve();
  #unsubscribe = ignore;
  #sent = 0;
  #received = 0;
  /** Ticks spent waiting for Redis to answer, or for the driver's first frame. `undefined` while not waiting. */
  #waitedTicks: number | undefined = 0;
  #silentTicks = 0;
  #ended = false;

  constructor(options: LineOptions<In>) {
    this.#options = options;
    this.#other = options.side === 'driver' ? 'worker' : 'driver';
    this.#timer = setInterval(() => this.#tick(), tickMs(options)).unref();
  }

  /** The worker listens first, and the driver sends first. */
  async listen(): Promise<void> {
    const { pubSub, id, side } = this.#options;
    this.#unsubscribe = await pubSub.subscribe<Frame>(`line.${id}.${side}`, (frame) => this.#receive(frame));
    if (this.#ended) this.#unsubscribe();
  }

  send(packet: Out): void {
    if (this.#ended) return;
    const bytes = encode(packet);
    const entry: { item?: Item } = {};
    this.#outbox.push(entry);
    const fill = (item: Item): void => {
      entry.item = item;
      this.#flushIfReady();
    };
    if (bytes.length <= INLINE_BYTES || !this.attachments) fill(bytes.toString('base64'));
    else {
      this.attachments.put(bytes).then(
        (key) => fill({ key }),
        (error) => fill({ end: exchangeFault(error) }),
      );
    }
  }

  /** Ends it after what has been sent, and tells the other end why. */
  close(reason: string): Promise<void> {
    this.#outbox.push({ item: { end: reason } });
    this.#flushIfReady();
    return this.#closed.promise;
  }

  /** Ends it at once. */
  abort(reason: string): void {
    if (this.#ended) return;
    this.#ended = true;
    clearInterval(this.#timer);
    this.#unsubscribe();
    this.#closed.resolve();
    this.#options.onEnd(reason);
  }

  #isReady(): boolean {
    return !this.#ended && this.#outbox[0]?.item !== undefined;
  }

  #flushIfReady(): void {
    if (this.#isReady()) this.#sending ??= this.#flush();
  }

  /** One frame is on its way at a time, so frames keep their order and the packets that wait share the next. */
  async #flush(): Promise<void> {
    await nextTurn();
    do {
      const items: Item[] = [];
      while (items.length < PACKETS_PER_FRAME && this.#outbox[0]?.item !== undefined) {
        items.push(this.#outbox.shift()?.item as Item);
      }
      await this.#publish({ number: this.#sent++, items });
      for (const item of items) if (typeof item !== 'string' && 'end' in item) this.abort(item.end);
    } while (this.#isReady());
    this.#sending = undefined;
  }

  async #publish(frame: Frame): Promise<void> {
    const { pubSub, id } = this.#options;
    this.#waitedTicks = 0;
    while (!this.#ended) {
      try {
        const listeners = await pubSub.publish(`line.${id}.${this.#other}`, frame);
        if (listeners === 0) this.abort(`the ${this.#other} has died, frozen or lost its connection to Redis`);
        break;
      } catch (error) {
        if (this.#waitedTicks >= TICKS_PER_LEASE - 1) this.abort(`Redis refused a message (${messageOf(error)})`);
        else await sleep(RETRY_MS, undefined, { ref: false });
      }
    }
    this.#waitedTicks = undefined;
  }

  #tick(): void {
    const { silenceMs = Number.POSITIVE_INFINITY } = this.#options;
    if (this.#silentTicks++ * tickMs(this.#options) > silenceMs) {
      this.abort(`nothing came from the ${this.#other} for ${silenceMs} ms`);
    } else if (this.#waitedTicks === undefined) this.#sending ??= this.#flush();
    else if (++this.#waitedTicks > TICKS_PER_LEASE) {
      const silent = this.#sent === 0 && this.#options.side === 'worker' ? 'the driver' : 'Redis';
      this.abort(`${silent} gave no answer for ${this.#options.leaseMs} ms`);
    }
  }

  #receive({ number, items }: Frame): void {
    // After a dropped connection, ioredis sends a command again that may already have been run.
    if (this.#ended || number < this.#received) return;
    this.#silentTicks = 0;
    if (number > this.#received++) this.abort('Redis lost a message');
    if (!this.#sending) this.#waitedTicks = undefined;
    this.#delivering = this.#delivering.then(() => this.#deliver(items)).catch((error) => this.close(messageOf(error)));
  }

  async #deliver(items: Item[]): Promise<void> {
    for (const item of items) {
      if (this.#ended) return;
      if (typeof item !== 'string' && 'end' in item) return this.abort(item.end);
      const bytes = typeof item === 'string' ? Buffer.from(item, 'base64') : await this.#take(item.key);
      if (!this.#ended) this.#options.onPacket(decode(bytes) as In);
    }
  }

  async #take(key: string): Promise<Uint8Array> {
    try {
      const bytes = await this.attachments?.take(key);
      if (bytes) return bytes;
      throw new Error('it was evicted, or has expired');
    } catch (error) {
      throw new Error(exchangeFault(error));
    }
  }
}

function exchangeFault(error: unknown): string {
  return `a large message could not pass through the exchange store (${messageOf(error)})`;
}
