// One query on the same cached records: in memory, in Redis, and in both.
import { createContext } from 'afterglow-rdd';
import { redisStore } from 'afterglow-rdd/redis';
import { startRedis } from '../test/support/servers.mjs';
import { agree, atMost, median, timed } from './measure.mjs';

const LEVELS = ['MEMORY_ONLY', 'MEMORY_AND_OFF_HEAP', 'OFF_HEAP'];
const ROUNDS = 21;

export async function run({ scale = 1 } = {}) {
  const redis = await startRedis();
  const sc = await createContext({ stores: { offHeap: redisStore({ url: redis.url }) } });
  try {
    const orders = () => sc.range(0, 2_000_000 * scale).map((id) => ({ id, cents: id % 997, buyer: `buyer ${id}` }));
    const rdds = LEVELS.map((level) => orders().persist(level));
    for (const rdd of rdds) await rdd.count();
    const [memory, both, offHeap] = await timeQueries(rdds);

    for (const { blockManagerId } of sc.getExecutorStorageStatus()) await sc.killExecutor(blockManagerId.executorId);
    const first = await timed(1, () => query(rdds[1]));
    await rdds[0].count();
    const [memoryLater, bothLater] = await timeQueries(rdds.slice(0, 2));
    return [
      { name: 'A query at MEMORY_ONLY', value: memory, unit: 'ms' },
      { name: 'At OFF_HEAP, against that', value: offHeap / memory, unit: '×' },
      atMost('At MEMORY_AND_OFF_HEAP, against that', both / memory, '×', 1.2),
      { name: '  the first after every executor has died', value: first.ms, unit: 'ms' },
      atMost('  later ones, against MEMORY_ONLY', bothLater / memoryLater, '×', 1.2),
    ];
  } finally {
    await sc.stop();
    await redis.stop();
  }
}

const query = (rdd) => rdd.map(({ cents, buyer }) => cents + buyer.length).sum();

/** In turn, so that the machine's changing speed falls on all alike. */
async function timeQueries(rdds) {
  const times = rdds.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    const results = [];
    for (const rdd of rdds) results.push(await timed(1, () => query(rdd)));
    agree(...results);
    for (const [at, { ms }] of results.entries()) times[at].push(ms);
  }
  return times.map(median);
}
