import type { Client } from './connection.js';
import { HEADER_FIELDS } from './layout.js';

export interface Header {
  id: Buffer;
  chunks: number;
  /** The values of the fields that were asked for. */
  values: (Buffer | null)[];
}

/**
 * Reads `fields` of a block, or gives `undefined` if there is no whole block. Redis evicts a block as a whole, so
 * only another program can remove a single field. This uses no MULTI, since a full Redis 6 would refuse to queue it.
 */
export async function readHeader(client: Client, block: string, fields: string[]): Promise<Header | undefined> {
  for (let earlierId: Buffer | undefined; ; ) {
    const [[id, chunks, ...values], fieldCount] = await Promise.all([
      client.hmgetBuffer(block, 'id', 'chunks', ...fields),
      client.hlen(block),
    ]);
    if (!id || !chunks) return undefined;
    if (Number(chunks) + HEADER_FIELDS.length === fieldCount) return { id, chunks: Number(chunks), values };
    // The count may be that of a block that has just replaced this one.
    if (earlierId?.equals(id)) return undefined;
    earlierId = id;
  }
}
