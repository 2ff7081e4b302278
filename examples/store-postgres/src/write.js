import { afterglowError } from './errors.js';

const ROW_BYTES = 512 * 1024;

/** Writes the bytes row by row into a draft, which no reader can find, and then gives the draft its key. */
export async function writeBlock(db, tables, key, chunks, signal) {
  signal?.throwIfAborted();
  const [{ id }] = await db.query(`INSERT INTO ${tables.blocks} DEFAULT VALUES RETURNING id`);
  try {
    let size = 0;
    for await (const bytes of inRows(chunks, signal)) {
      await db.query(`INSERT INTO ${tables.chunks} (block, start, bytes) VALUES ($1, $2, $3)`, [id, size, bytes]);
      size += bytes.length;
    }
    signal?.throwIfAborted();
    await publish(db, tables, { id, key, size });
  } catch (error) {
    // If this fails too, `dropOldDrafts` does it later.
    await db.query(`DELETE FROM ${tables.blocks} WHERE id = $1 AND key IS NULL`, [id]).catch(() => {});
    throw error;
  }
}

/** Removes what writers left behind when they died. */
export async function dropOldDrafts(db, { blocks }) {
  await db.query(`DELETE FROM ${blocks} WHERE key IS NULL AND modified < now() - interval '1 day'`);
}

/** The one step that readers can see. */
async function publish(db, { blocks }, { id, key, size }) {
  const isPublished = await db.transaction(`${blocks}/${key}`, async (client) => {
    const draft = await client.query(`SELECT FROM ${blocks} WHERE id = $1 FOR UPDATE`, [id]);
    if (draft.rowCount === 0) return false;
    await client.query(`DELETE FROM ${blocks} WHERE key = $1`, [key]);
    await client.query(`UPDATE ${blocks} SET key = $2, size = $3, modified = clock_timestamp() WHERE id = $1`, [
      id,
      key,
      size,
    ]);
    return true;
  });
  if (isPublished) return;
  throw afterglowError(
    'STORE_FAILED',
    `Block "${key}" was removed from ${db.location} before it was finished. Write it again, in less than a day.`,
  );
}

/** Joins small chunks and cuts large ones. Only the last row is shorter than `ROW_BYTES`. */
async function* inRows(chunks, signal) {
  let parts = [];
  let room = ROW_BYTES;
  for await (let chunk of chunks) {
    signal?.throwIfAborted();
    while (chunk.length >= room) {
      yield Buffer.concat([...parts, chunk.subarray(0, room)]);
      signal?.throwIfAborted();
      chunk = chunk.subarray(room);
      parts = [];
      room = ROW_BYTES;
    }
    parts.push(chunk);
    room -= chunk.length;
  }
  if (room < ROW_BYTES) yield Buffer.concat(parts);
}
