// Reads a PostgreSQL table in ranges of ids, and writes results back in batches. Usage: node database.mjs
import { PGlite } from '@electric-sql/pglite';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import { createContext } from 'afterglow-rdd';
import pg from 'pg';

// This stands in for your server: PostgreSQL inside this process, with 10,000 orders.
const standIn = await PGlite.create();
await standIn.exec(`
  CREATE TABLE orders (id integer PRIMARY KEY, customer integer NOT NULL, cents integer NOT NULL);
  INSERT INTO orders SELECT n, n % 700, n % 100 FROM generate_series(1, 10000) AS n;
  CREATE TABLE spending (customer integer PRIMARY KEY, cents bigint NOT NULL)`);
const server = new PGLiteSocketServer({ db: standIn, host: '127.0.0.1', port: 0, maxConnections: 256 });
await server.start();
const connectionString = `postgres://postgres@${server.getServerConn()}/postgres`;

const IDS_PER_PARTITION = 2500;
const sc = await createContext();
// A connection cannot be copied, so the driver and each executor make their own.
const connect = () => new pg.Pool({ connectionString, max: 2 });
const onDriver = connect();
const inExecutor = sc.perExecutor(connect, (pool) => pool.end());

const orders = sc.source({
  name: 'orders',
  // Only ranges that hold rows, so gaps in the ids cost nothing. To let a named checkpoint reuse a range, also select
  // its count and its latest time of change, and return those from version().
  async partitions() {
    const sql = 'SELECT min(id) AS first, max(id) AS last FROM orders GROUP BY id / $1 ORDER BY first';
    return (await onDriver.query(sql, [IDS_PER_PARTITION])).rows;
  },
  // In a fixed order, so that a retry gives the same records.
  async read({ first, last }) {
    const sql = 'SELECT customer, cents FROM orders WHERE id BETWEEN $1 AND $2 ORDER BY id';
    return (await inExecutor.value.query(sql, [first, last])).rows;
  },
});

// One statement for each batch. A failed task is run again, so writing a row twice has to be harmless.
async function upsert(pairs) {
  const { rowCount } = await inExecutor.value.query(
    `INSERT INTO spending SELECT * FROM unnest($1::integer[], $2::bigint[])
     ON CONFLICT (customer) DO UPDATE SET cents = excluded.cents`,
    [pairs.map(([customer]) => customer), pairs.map(([, cents]) => cents)],
  );
  return [rowCount];
}

const written = await orders
  .map(({ customer, cents }) => [customer, cents])
  .reduceByKey((a, b) => a + b)
  .mapBatches(upsert, { size: 100, concurrency: 2 })
  .sum();

const { rows } = await onDriver.query('SELECT sum(cents) FROM spending');
console.log(`Wrote ${written} customers, who spent ${rows[0].sum} cents`);
await sc.stop();
await onDriver.end();
await server.stop();
await standIn.close();
