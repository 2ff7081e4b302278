// Reads and writes Parquet on two threads, against the library that does the decoding, and against DuckDB.
import { once } from 'node:events';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { createContext, memoryStore } from 'afterglow-rdd';
import { parquet } from 'afterglow-rdd/parquet';
import { asyncBufferFromFile, parquetMetadataAsync } from 'hyparquet';
import { ordersFile } from './data.mjs';
import { connectToDuckDb, quoted } from './duckdb-connection.mjs';
import { agree, atMost, inNewProcess, timed } from './measure.mjs';

const [THREADS, RUNS] = [2, 9];
const SUMMED = ['quantity', 'price', 'discount'];
const SCHEMA = {
  id: 'int64',
  customer: 'int32',
  product: 'string',
  placed: 'timestamp',
  quantity: 'int32',
  price: 'double',
  discount: 'double',
  status: 'string',
  gift: 'boolean',
  comment: 'string',
};

/** The order of the additions changes the last digits. */
const timedSum = (sum) => timed(RUNS, async () => (await sum()).toPrecision(9));

async function withContext(work) {
  const sc = await createContext({ executors: THREADS, stores: { memory: memoryStore({ maxBytes: '64MiB' }) } });
  const folder = mkdtempSync(join(tmpdir(), 'parquet-'));
  try {
    return await work(sc, join(folder, 'out'));
  } finally {
    await sc.stop();
    rmSync(folder, { recursive: true });
  }
}

export const sumWithAfterglow = (path) =>
  withContext((sc) =>
    timedSum(() =>
      sc
        .read(path, parquet())
        .map((order) => order.quantity + order.price + order.discount)
        .sum(),
    ),
  );

export async function sumWithLibrary(path) {
  const script = new URL('parquet-thread.mjs', import.meta.url);
  const threads = Array.from({ length: THREADS }, () => new Worker(script, { execArgv: [] }));
  const result = await timedSum(async () => {
    const metadata = await parquetMetadataAsync(await asyncBufferFromFile(path));
    let rowEnd = 0;
    const all = metadata.row_groups.map(({ num_rows }) => {
      const rowStart = rowEnd;
      rowEnd += Number(num_rows);
      return { rowStart, rowEnd };
    });
    const sums = threads.map(async (thread, index) => {
      const groups = all.filter((_, group) => group % THREADS === index);
      thread.postMessage({ path, metadata, columns: SUMMED, groups });
      return (await once(thread, 'message'))[0];
    });
    return (await Promise.all(sums)).reduce((a, b) => a + b);
  });
  await Promise.all(threads.map((thread) => thread.terminate()));
  return result;
}

export async function sumWithDuckDb(path) {
  const connection = await connectToDuckDb();
  const sql = `SELECT sum(${SUMMED.join(' + ')}) FROM read_parquet(${quoted(path)})`;
  return timedSum(async () => (await connection.runAndReadAll(sql)).getRows()[0][0]);
}

/** A function that hands the record on may read any of its fields, so every column is decoded. */
export const readAll = (path) =>
  withContext((sc) =>
    timed(1, () =>
      sc
        .read(path, parquet())
        .map((order) => Object.keys(order).length)
        .sum(),
    ),
  );

export const copy = ({ path, schema }) =>
  withContext(async (sc, out) => {
    const { ms } = await timed(1, () => sc.read(path, parquet()).save(out, parquet({ schema })));
    return { ms, answer: await sc.read(out, parquet()).count() };
  });

export function run({ scale }) {
  const measure = (name, argument) => inNewProcess(import.meta.url, name, argument);
  const orders = Math.round(3e6 * scale);
  const [path, largePath] = [ordersFile(orders), ordersFile(4 * orders)];
  const [ours, library, duckDb] = ['sumWithAfterglow', 'sumWithLibrary', 'sumWithDuckDb'].map(
    (name) => measure(name, path).result,
  );
  agree(ours, library, duckDb);

  const [read, largeRead] = [path, largePath].map((file) => measure('readAll', file));
  agree(read.result, { answer: orders * Object.keys(SCHEMA).length });
  const [copied, largeCopied] = [path, largePath].map((file) => measure('copy', { path: file, schema: SCHEMA }));
  const inferred = measure('copy', { path });
  agree(copied.result, inferred.result, { answer: orders });

  const speed = (name, { result }) => ({ name, value: (orders / result.ms) * 1000, unit: 'rows/s' });
  return [
    {
      name: `Sum three columns of ten, in a file of ${Math.round(statSync(path).size / 1e6)} MB`,
      value: ours.ms,
      unit: 'ms',
    },
    atMost(`Times as long as hyparquet alone, at ${Math.round(library.ms)} ms`, ours.ms / library.ms, '×', 1.3),
    { name: `Times as long as DuckDB, at ${Math.round(duckDb.ms)} ms`, value: ours.ms / duckDb.ms, unit: '×' },
    speed('Read all ten columns', read),
    speed('Read and save them, with a schema', copied),
    speed('The same, inferring the schema', inferred),
    { name: 'Peak memory for reading', value: read.peakMB, unit: 'MB' },
    atMost('With a file four times as large', largeRead.peakMB / read.peakMB, '×', 1.3),
    { name: 'Peak memory for reading and saving', value: copied.peakMB, unit: 'MB' },
    atMost('With files four times as large', largeCopied.peakMB / copied.peakMB, '×', 1.3),
  ];
}
