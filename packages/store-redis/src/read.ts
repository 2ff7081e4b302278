import { AfterglowError, unlessAborted } from '@afterglow/core/backend';
import type { Client } from './connection.js';
import { readHeader } from './header.js';
import { blockKey, CHUNK_BYTES, CHUNKS_IN_FLIGHT, HEADER_FIELDS, REPLACED_TTL_MS, writeKey } from './layout.js';
import type { Link } from './link.js';
import { refuseReplica } from './replica.js';

/** Gives a whole block's id, a part of one chunk, and its number of chunks. Only that part crosses the network. */
const READ_PART = `
local block = redis.call('hmget', KEYS[1], 'id', 'chunks', ARGV[1])
if not block[1] or not block[2] or redis.call('hlen', KEYS[1]) ~= block[2] + ${HEADER_FIELDS.length} then return {} end
return { block[1], string.sub(block[3] or '', ARGV[2] + 1, ARGV[3]), block[2] }`;

interface Range {
  start: number;
  end: number;
}

/** A block's header, and what is wanted of the first chunk in the range. */
interface Opening {
  id: Buffer;
  chunks: number;
  first: Buffer;
}

/** Fetches a block's header together with the first chunk of `range`, and the other chunks as they are read. */
export async function readBlock(
  link: Link,
  key: string,
  range: Range | undefined,
  signal: AbortSignal | undefined,
): Promise<AsyncIterable<Uint8Array> | undefined> {
  signal?.throwIfAborted();
  const block = blockKey(link.settings.keyPrefix, key);
  const asking = link.run(async (client) => {
    const found = await (range ? openRange(client, block, range) : openWhole(client, block));
    if (!found) await refuseReplica(client);
    return found;
  });
  const opening = await unlessAborted(asking, signal);
  if (!opening) return undefined;
  const { id, chunks, first } = opening;
  const { start = 0, end = Number.POSITIVE_INFINITY } = range ?? {};

  const fetchChunk = (index: number) =>
    link.run(async (client) => {
      const from = index * CHUNK_BYTES;
      const [currentId, chunk] =
        end - from < CHUNK_BYTES
          ? await readPart(client, block, { start: from, end })
          : await client.hmgetBuffer(block, 'id', `${index}`);
      if (currentId?.equals(id)) return chunk;
      const replaced = writeKey(block, id.toString());
      const [kept] = await Promise.all([
        client.hgetBuffer(replaced, `${index}`),
        client.pexpire(replaced, REPLACED_TTL_MS),
      ]);
      return kept?.subarray(0, end - from);
    });

  async function* read(count: number): AsyncGenerator<Uint8Array> {
    const ahead: Promise<Buffer | null | undefined>[] = [Promise.resolve(first)];
    for (let requested = Math.floor(start / CHUNK_BYTES) + 1; ahead.length > 0; ) {
      signal?.throwIfAborted();
      while (requested < count && ahead.length < CHUNKS_IN_FLIGHT) {
        const fetched = fetchChunk(requested++);
        fetched.catch(() => {}); // It is awaited in its turn, unless the reader stops first.
        ahead.push(fetched);
      }
      const chunk = await unlessAborted(ahead.shift() as (typeof ahead)[0], signal);
      if (!chunk) throw lostWhileReading(link, key);
      if (chunk.length > 0) yield chunk;
    }
  }
  return read(Math.min(chunks, Math.ceil(end / CHUNK_BYTES)));
}

async function openWhole(client: Client, block: string): Promise<Opening | undefined> {
  const header = await readHeader(client, block, ['0']);
  return header?.values[0] ? { ...header, first: header.values[0] } : undefined;
}

async function openRange(client: Client, block: string, range: Range): Promise<Opening | undefined> {
  const [id, first, chunks] = await readPart(client, block, range);
  return id && { id, chunks: Number(chunks), first };
}

/** As much of the range as is in the chunk where it starts. */
function readPart(client: Client, block: string, { start, end }: Range): Promise<Buffer[]> {
  const index = Math.floor(start / CHUNK_BYTES);
  const within = [start % CHUNK_BYTES, Math.min(end - index * CHUNK_BYTES, CHUNK_BYTES)];
  return client.callBuffer('eval', READ_PART, 1, block, index, ...within) as Promise<Buffer[]>;
}

function lostWhileReading(link: Link, key: string): AfterglowError {
  return new AfterglowError(
    'BLOCK_DAMAGED',
    `Block "${key}" was evicted, expired or deleted from Redis at ${link.settings.location} while it was being read. ` +
      "It has to be computed again. If this happens often, raise Redis's maxmemory.",
  );
}
