import { randomUUID } from 'node:crypto';
import type { BlockStore } from '@afterglow/core';
import { ignore, sharedPrefix, throughOutages } from '@afterglow/core/internal';

/** An attachment is deleted when it is read. This removes those whose reader has died. */
const TTL_MS = 10 * 60_000;

/** Bytes that go through the exchange store, each read once. */
export class Attachments {
  readonly #store: BlockStore;
  readonly #appId: string;
  readonly #retryForMs: number;

  /** During an outage of the store, calls are repeated for `retryForMs`. */
  constructor(store: BlockStore, appId: string, retryForMs: number) {
    this.#store = store;
    this.#appId = appId;
    this.#retryForMs = retryForMs;
  }

  /** Resolves to the key to take it by. */
  async put(bytes: Uint8Array): Promise<string> {
    const key = `${sharedPrefix(this.#appId)}attachments/${randomUUID()}`;
    async function* chunks(): AsyncGenerator<Uint8Array> {
      yield bytes;
    }
    await throughOutages(this.#retryForMs, () => this.#store.put(key, chunks(), { ttlMs: TTL_MS }));
    return key;
  }

  /** Resolves to `undefined` if the store does not hold it. */
  async take(key: string): Promise<Uint8Array | undefined> {
    const bytes = await throughOutages(this.#retryForMs, async () => {
      const chunks = await this.#store.get(key);
      if (!chunks) return undefined;
      const parts: Uint8Array[] = [];
      for await (const chunk of chunks) parts.push(chunk);
      return Buffer.concat(parts);
    });
    this.#store.delete(key).catch(ignore);
    return bytes;
  }
}
