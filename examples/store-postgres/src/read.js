import { afterglowError } from './errors.js';

/** Resolves to the bytes from `start` up to `end`, which are fetched a row at a time, or to `undefined` for a miss. */
export async function readBlock(db, { blocks, chunks }, key, { start = 0, end = Number.POSITIVE_INFINITY, signal }) {
  /** The block that has the key now, with its bytes from `position` to the end of their row or of the range. */
  async function fetchFrom(position) {
    signal?.throwIfAborted();
    const [row] = await db.query(
      `SELECT id, size, (
         SELECT substring(bytes FROM ($2 - start + 1)::int FOR least($3::bigint - $2, length(bytes))::int)
         FROM ${chunks} WHERE block = id AND start <= $2 AND $2 < size ORDER BY start DESC LIMIT 1
       ) AS bytes FROM ${blocks} WHERE key = $1`,
      [key, position, Math.min(end, Number.MAX_SAFE_INTEGER)],
    );
    return row;
  }

  // The first row comes with the look-up, so an overwrite cannot disturb the reader of a small block.
  const first = await fetchFrom(start);
  if (!first) return undefined;
  const stop = Math.min(end, Number(first.size));

  async function* bytes() {
    for (let position = start; position < stop; ) {
      const row = position === start ? first : await fetchFrom(position);
      if (row?.id !== first.id || !row.bytes?.length) {
        throw afterglowError(
          'BLOCK_DAMAGED',
          `Block "${key}" in ${db.location} was replaced or deleted while it was being read, or lacks a row. ` +
            'Read it again, or compute it again.',
        );
      }
      position += row.bytes.length;
      yield row.bytes;
    }
  }
  return bytes();
}
