import { connect } from './database.js';
import { readBlock } from './read.js';
import { prepareTables } from './tables.js';
import { dropOldDrafts, writeBlock } from './write.js';

const PAGE_ROWS = 1000;

/** Resolves to a `BlockStore`. It ignores `ttlMs` and has no `touch`, because nothing in it expires. */
export async function openStore({ url, table, location }) {
  const db = connect(url, location);
  const tables = await prepareTables(db, table).catch(async (error) => {
    await db.close();
    throw error;
  });
  await dropOldDrafts(db, tables).catch(() => {}); // A user who may only read can still open the store.

  return {
    put: (key, chunks, options) => writeBlock(db, tables, key, chunks, options?.signal),
    get: (key, options) => readBlock(db, tables, key, { signal: options?.signal }),
    getRange: (key, start, end, options) => readBlock(db, tables, key, { start, end, signal: options?.signal }),
    async delete(key) {
      await db.query(`DELETE FROM ${tables.blocks} WHERE key = $1`, [key]);
    },
    list: (prefix) => listBlocks(db, tables, prefix),
    close: () => db.close(),
  };
}

async function* listBlocks(db, { blocks }, prefix) {
  for (let after = ''; ; ) {
    // A range, since LIKE would take _ and % for patterns. Every character of a key sorts before ~.
    const page = await db.query(
      `SELECT key, size, extract(epoch FROM modified) * 1000 AS ms FROM ${blocks}
       WHERE key >= $1 AND key < $2 AND key > $3 ORDER BY key LIMIT ${PAGE_ROWS}`,
      [prefix, `${prefix}~`, after],
    );
    for (const { key, size, ms } of page) yield { key, size: Number(size), modifiedMs: Number(ms) };
    if (page.length < PAGE_ROWS) return;
    after = page.at(-1).key;
  }
}
