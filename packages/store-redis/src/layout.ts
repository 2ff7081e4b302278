// How blocks lie in Redis. The README describes it; a change needs a new version in the key.
import type { ChainableCommander } from 'ioredis';

export const CHUNK_BYTES = 512 * 1024;
/** How many chunks one put or get has on the wire. */
export const CHUNKS_IN_FLIGHT = 8;
/** How long an unfinished put outlives its writer. */
export const UNFINISHED_TTL_MS = 10 * 60_000;
/** How long a replaced block waits for its readers to ask for their next chunk. */
export const REPLACED_TTL_MS = 60_000;
/** The fields of a block besides its chunks, which are numbered from 0. */
export const HEADER_FIELDS = ['id', 'size', 'chunks', 'modified'] as const;

/** What every block's Redis key starts with. */
export const namespace = (keyPrefix: string) => `${keyPrefix}afterglow:v1:{`;
/** The braces keep a block and its writes in one Cluster slot. */
export const blockKey = (keyPrefix: string, key: string) => `${namespace(keyPrefix)}${key}}`;
/** Where one write is kept before it becomes the block, and after it has been replaced. */
export const writeKey = (block: string, id: string) => `${block}:${id}`;

/** Redis evicts a block as a whole, so only an outside hand can make this false of one that exists. */
export function isWhole(chunks: unknown, fieldCount: unknown): boolean {
  return chunks !== null && Number(chunks) + HEADER_FIELDS.length === fieldCount;
}

/** Runs a transaction or pipeline, and gives its replies or throws its first error. */
export async function replies(commands: ChainableCommander): Promise<unknown[]> {
  return ((await commands.exec()) ?? []).map(([error, reply]) => {
    if (error) throw error;
    return reply;
  });
}
