// The engine beside the simpler designs that it could have had, all on one thread.
import { deserialize, serialize } from 'node:v8';
import { createContext, memoryStore } from 'afterglow-rdd';
import { isTimeout, logFile, parseLogLine } from './data.mjs';
import { agree, timed } from './measure.mjs';

const BATCH = 1024;

const triple = (n) => n * 3;
const isEven = (n) => n % 2 === 0;

function* mapped(records, fn) {
  for (const record of records) yield fn(record);
}
function* filtered(records, keep) {
  for (const record of records) if (keep(record)) yield record;
}
async function* mappedLater(records, fn) {
  for await (const record of records) yield fn(record);
}
async function* filteredLater(records, keep) {
  for await (const record of records) if (keep(record)) yield record;
}

const inBatches = (records) =>
  Array.from({ length: Math.ceil(records.length / BATCH) }, (_, n) => records.slice(n * BATCH, (n + 1) * BATCH));

export async function run({ scale }) {
  const sc = await createContext({ executors: 'inline', stores: { memory: memoryStore({ maxBytes: '2GiB' }) } });
  const rows = [...(await loops(sc, 5e6 * scale)), ...(await encodings(sc, 5e5 * scale))];
  await sc.stop();
  return rows;
}

async function loops(sc, count) {
  const cached = sc.range(0, count, 1, 1).cache();
  const numbers = await cached.collect();
  const batches = inBatches(numbers);
  return compare('Map, filter and sum', {
    'a plain loop'() {
      let sum = 0;
      for (let index = 0; index < numbers.length; index++) {
        const n = triple(numbers[index]);
        if (isEven(n)) sum += n;
      }
      return sum;
    },
    Afterglow: () => cached.map(triple).filter(isEven).sum(),
    'array methods on each batch': () =>
      batches.reduce(
        (sum, batch) =>
          batch
            .map(triple)
            .filter(isEven)
            .reduce((a, b) => a + b, sum),
        0,
      ),
    generators() {
      let sum = 0;
      for (const n of filtered(mapped(numbers, triple), isEven)) sum += n;
      return sum;
    },
    async 'async generators'() {
      let sum = 0;
      for await (const n of filteredLater(mappedLater(numbers, triple), isEven)) sum += n;
      return sum;
    },
  });
}

async function encodings(sc, lines) {
  const stored = sc.textFile(logFile(lines), 1).map(parseLogLine).persist('MEMORY_ONLY_SER');
  const serialized = inBatches(await stored.collect()).map((batch) => serialize(batch));
  const { memSize } = sc.getRDDStorageInfo().find(({ id }) => id === stored.id);
  const queries = await compare('Query stored log records', {
    columns: () => stored.filter(isTimeout).count(),
    // Passing a record to a built-in function makes every field count as read.
    'columns, as whole records': () => stored.filter((entry) => isTimeout(Object(entry))).count(),
    'v8.serialize': () => serialized.reduce((sum, bytes) => sum + deserialize(bytes).filter(isTimeout).length, 0),
  });
  return [
    ...queries,
    { name: 'Their size: columns', value: memSize / 1e6, unit: 'MB' },
    {
      name: 'Their size: v8.serialize',
      value: serialized.reduce((sum, { length }) => sum + length, 0) / 1e6,
      unit: 'MB',
    },
  ];
}

async function compare(title, ways) {
  const results = [];
  for (const [name, way] of Object.entries(ways)) results.push({ name, ...(await timed(5, way)) });
  agree(...results);
  return results.map(({ name, ms }) => ({ name: `${title}: ${name}`, value: ms, unit: 'ms' }));
}
