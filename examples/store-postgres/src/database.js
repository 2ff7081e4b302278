import pg from 'pg';
import { afterglowError, translate } from './errors.js';

/** The driver and every executor have a pool each, and a server allows 100 connections by default. */
const MAX_CONNECTIONS = 4;

const ignore = () => {};

/**
 * A pool whose errors are Afterglow's. A connection is never held while the store waits for its caller, whether for
 * a chunk to write or for a reader to go on. So any number of open puts and gets cannot use the pool up.
 */
export function connect(url, location) {
  const pool = new pg.Pool({ connectionString: url, max: MAX_CONNECTIONS, allowExitOnIdle: true });
  // Unheard, a broken connection would end the process. The pool drops it, and a statement that was on it rejects.
  pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  const running = new Set();
  let closing;

  async function run(work) {
    if (closing) throw afterglowError('STORE_FAILED', `The store at ${location} is closed. Open it again.`);
    const result = work();
    running.add(result);
    try {
      return await result;
    } catch (error) {
      throw translate(error, location);
    } finally {
      running.delete(result);
    }
  }

  async function transact(lock, statements) {
    const client = await pool.connect();
    try {
      // At this level, each statement sees what the lock's last holder did.
      await client.query('BEGIN ISOLATION LEVEL READ COMMITTED');
      await client.query('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', [lock]);
      const result = await statements(client);
      await client.query('COMMIT');
      client.release();
      return result;
    } catch (error) {
      client.release(true); // Closes the connection, which rolls back.
      throw error;
    }
  }

  return {
    location,
    /** Runs one statement, and resolves to its rows. */
    query: async (text, values) => (await run(() => pool.query(text, values))).rows,
    /** Runs `statements(client)` in a transaction, after any other that names the same `lock`. */
    transaction: (lock, statements) => run(() => transact(lock, statements)),
    close() {
      // An ended pool never answers those who are still waiting for a connection, so they go first.
      closing ??= Promise.allSettled(running).then(() => pool.end());
      return closing;
    },
  };
}
