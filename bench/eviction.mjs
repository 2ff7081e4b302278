// Each workload runs with both policies in turn, on two threads with 64 MiB each.
import { createContext, memoryStore } from 'afterglow-rdd';
import { agree, atLeast, atMost, median, timed } from './measure.mjs';

const BUDGET = 64 * 2 ** 20;
/** Two RDDs of this many records fit in the budget, and three do not. */
const RECORDS = 480_000;
const RUNS = 3;

const MIXED = {
  'One slow RDD and three cheap ones, read in turn': { work: [3000, 0, 0, 0], reads: inTurn(4, 6) },
  'The same, with the slow one last': { work: [0, 0, 0, 3000], reads: inTurn(4, 6) },
  'The same, with one that is four times slower still': { work: [0, 0, 0, 12_000], reads: inTurn(4, 6) },
};
const EQUAL = {
  'Equal costs, four RDDs read in turn': { work: [100, 100, 100, 100], reads: inTurn(4, 5) },
  'Equal costs, moving from one pair to the next': {
    work: [100, 100, 100, 100, 100, 100],
    reads: [0, 2, 4, 0].flatMap((first) => inTurn(2, 3).map((n) => first + n)),
  },
  'Equal costs, one read between all the others': {
    work: [100, 100, 100, 100, 100],
    reads: inTurn(4, 4).flatMap((n) => [4, n]),
  },
  'Equal costs, 4,000 partitions each': { work: [100, 100, 100, 100], reads: inTurn(4, 2), partitions: 4000 },
};

export async function run() {
  const rows = [];
  for (const [name, workload] of Object.entries({ ...MIXED, ...EQUAL })) {
    const times = { lru: [], cost: [] };
    for (let run = 0; run < RUNS; run++) {
      const results = { lru: await timeWith('lru', workload), cost: await timeWith('cost', workload) };
      agree(results.lru, results.cost);
      for (const [policy, { ms }] of Object.entries(results)) times[policy].push(ms);
    }
    const [lru, cost] = [median(times.lru), median(times.cost)];
    rows.push(
      { name: `${name}: LRU`, value: lru, unit: 'ms' },
      name in MIXED ? atLeast('  speed by cost', lru / cost, '×', 2) : atMost('  time by cost', cost / lru, '×', 1.1),
    );
  }
  return rows;
}

function inTurn(count, rounds) {
  return Array.from({ length: count * rounds }, (_, at) => at % count);
}

async function timeWith(eviction, { work, reads, partitions = 16 }) {
  const sc = await createContext({ executors: 2, stores: { memory: memoryStore({ maxBytes: BUDGET, eviction }) } });
  const rdds = work.map((steps) =>
    sc
      .range(0, RECORDS, 1, partitions)
      .map((id) => {
        let hash = id;
        for (let step = 0; step < steps; step++) hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d);
        return { id, score: hash & 0xffff, name: `customer number ${id}` };
      })
      .cache(),
  );
  const result = await timed(1, async () => {
    let sum = 0;
    for (const at of reads) sum += await rdds[at].map(({ score }) => score).sum();
    return sum;
  });
  await sc.stop();
  return result;
}
