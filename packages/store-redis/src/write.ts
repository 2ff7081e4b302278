import { randomUUID } from 'node:crypto';
import { AfterglowError, unlessAborted, untilAborted } from '@afterglow/core/backend';
import type { ChainableCommander } from 'ioredis';
import { cut } from './chunks.js';
import {
  blockKey,
  CHUNK_BYTES,
  CHUNKS_IN_FLIGHT,
  HEADER_FIELDS,
  REPLACED_TTL_MS,
  UNFINISHED_TTL_MS,
  writeKey,
} from './layout.js';
import type { Link } from './link.js';

/** Renames a finished write to the block's key, if none of its fields is missing. Running it twice changes nothing. */
const COMMIT = `
local block, write, id, fields, ttl = KEYS[1], KEYS[2], ARGV[1], tonumber(ARGV[2]), ARGV[3]
local old = redis.call('hmget', block, 'id', 'chunks')
if old[1] == id then redis.call('unlink', write) return 1 end
if redis.call('hlen', write) ~= fields then return 0 end
if old[1] and old[2] ~= '1' then
  redis.call('rename', block, block .. ':' .. old[1])
  redis.call('pexpire', block .. ':' .. old[1], ${REPLACED_TTL_MS})
end
redis.call('rename', write, block)
if ttl == '' then redis.call('persist', block) else redis.call('pexpire', block, ttl) end
return 1`;

/** Streams chunks into a key of this write's own, which expires. The last chunk travels with the commit. */
export async function writeBlock(
  link: Link,
  key: string,
  source: AsyncIterable<Uint8Array>,
  { ttlMs, signal }: { ttlMs?: number; signal?: AbortSignal },
): Promise<void> {
  signal?.throwIfAborted();
  const id = randomUUID();
  const block = blockKey(link.settings.keyPrefix, key);
  const write = writeKey(block, id);
  const inFlight: Promise<unknown>[] = [];
  let renewal: NodeJS.Timeout | undefined;
  let chunks = 0;
  let size = 0;

  // One transaction, so that the key never exists without an expiry.
  const send = (fields: (string | number | Buffer)[], commit?: (string | number)[]) =>
    link.run((client) => {
      const commands = client
        .multi()
        .hset(write, ...fields)
        .pexpire(write, UNFINISHED_TTL_MS);
      return replies(commit ? commands.eval(COMMIT, 2, block, write, ...commit) : commands);
    });
  // If this fails, so will the next chunk or the commit.
  const renew = () => link.run((client) => client.pexpire(write, UNFINISHED_TTL_MS)).catch(() => {});

  try {
    for await (const { bytes, last } of cut(signal ? untilAborted(source, signal) : source, CHUNK_BYTES)) {
      const chunk = [chunks++, bytes];
      size += bytes.length;
      if (last) {
        await unlessAborted(Promise.all(inFlight), signal);
        const header = ['id', id, 'size', size, 'chunks', chunks, 'modified', Date.now()];
        const [, , committed] = await send([...chunk, ...header], [id, chunks + HEADER_FIELDS.length, ttlMs ?? '']);
        if (committed !== 1) throw lostWhileWriting(link, key);
      } else {
        renewal ??= setInterval(renew, UNFINISHED_TTL_MS / 10).unref();
        const sent = send(chunk);
        sent.catch(() => {}); // It is awaited in its turn.
        if (inFlight.push(sent) === CHUNKS_IN_FLIGHT) await unlessAborted(inFlight.shift() as typeof sent, signal);
      }
    }
  } catch (error) {
    if (chunks > 0) {
      // What cannot be removed now expires.
      const removed = link.run((client) => client.unlink(write)).catch(() => {});
      if (!signal?.aborted) await removed;
    }
    throw error;
  } finally {
    clearInterval(renewal);
  }
}

/** Runs a transaction, and gives its replies or throws its first error. */
async function replies(commands: ChainableCommander): Promise<unknown[]> {
  return ((await commands.exec()) ?? []).map(([error, reply]) => {
    if (error) throw error;
    return reply;
  });
}

function lostWhileWriting(link: Link, key: string): AfterglowError {
  return new AfterglowError(
    'STORE_FULL',
    `Redis at ${link.settings.location} evicted or lost part of block "${key}" while it was being written. ` +
      'Raise its maxmemory, or use more and smaller partitions.',
  );
}
