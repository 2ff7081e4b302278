import { AfterglowError, unlessAborted } from '@afterglow/core/backend';
import { readHeader } from './header.js';
import { blockKey, CHUNKS_IN_FLIGHT, REPLACED_TTL_MS, writeKey } from './layout.js';
import type { Link } from './link.js';
import { refuseReplica } from './replica.js';

/** Fetches a block's header together with its first chunk, and the other chunks as they are read. */
export async function readBlock(
  link: Link,
  key: string,
  signal: AbortSignal | undefined,
): Promise<AsyncIterable<Uint8Array> | undefined> {
  signal?.throwIfAborted();
  const block = blockKey(link.settings.keyPrefix, key);
  const asking = link.run(async (client) => {
    const found = await readHeader(client, block, ['0']);
    if (!found) await refuseReplica(client);
    return found;
  });
  const header = await unlessAborted(asking, signal);
  const first = header?.values[0];
  if (!first) return undefined;
  const { id, chunks } = header;

  const fetchChunk = (index: number) =>
    link.run(async (client) => {
      const [currentId, chunk] = await client.hmgetBuffer(block, 'id', `${index}`);
      if (currentId?.equals(id)) return chunk;
      const replaced = writeKey(block, id.toString());
      const [kept] = await Promise.all([
        client.hgetBuffer(replaced, `${index}`),
        client.pexpire(replaced, REPLACED_TTL_MS),
      ]);
      return kept;
    });

  async function* read(count: number): AsyncGenerator<Uint8Array> {
    const ahead: Promise<Buffer | null | undefined>[] = [Promise.resolve(first)];
    for (let requested = 1; ahead.length > 0; ) {
      signal?.throwIfAborted();
      while (requested < count && ahead.length < CHUNKS_IN_FLIGHT) {
        const fetched = fetchChunk(requested++);
        fetched.catch(() => {}); // It is awaited in its turn, unless the reader stops first.
        ahead.push(fetched);
      }
      const chunk = await unlessAborted(ahead.shift() as Promise<Buffer | null>, signal);
      if (!chunk) throw lostWhileReading(link, key);
      if (chunk.length > 0) yield chunk;
    }
  }
  return read(chunks);
}

function lostWhileReading(link: Link, key: string): AfterglowError {
  return new AfterglowError(
    'BLOCK_DAMAGED',
    `Block "${key}" was evicted, expired or deleted from Redis at ${link.settings.location} while it was being read. ` +
      "It has to be computed again. If this happens often, raise Redis's maxmemory.",
  );
}
