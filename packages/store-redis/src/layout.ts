// How blocks lie in Redis. The README describes it; a change needs a new version in the key.

export const CHUNK_BYTES = 512 * 1024;
/** How many chunks one put or get has on the wire. */
export const CHUNKS_IN_FLIGHT = 8;
/** How long an unfinished put is kept after its writer has died. */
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
