// How the cost grows with the number of partitions, jobs and RDDs. Each figure is processor time over all threads.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createContext } from 'afterglow-rdd';
import { atMost } from './measure.mjs';

const upTo = (count) => Array.from({ length: count }, (_, index) => index);

async function cpuMs(work) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

async function withContext(work) {
  const sc = await createContext({ executors: 2, onWarning() {} });
  return work(sc).finally(() => sc.stop());
}

async function shuffles(sc) {
  const pairs = (n) => sc.range(0, 1e6, 1, n).map((key) => [key, 1]);
  const cost = (n) => cpuMs(() => pairs(n).reduceByKey(Math.max, n).count());
  const narrow = await cost(30);
  return (await cost(1000)) / narrow;
}

async function jobs(sc) {
  const rdd = sc.range(0, 100, 1, 4).cache();
  const inTurn = await cpuMs(async () => {
    for (const _ of upTo(1000)) await rdd.count();
  });
  return (await cpuMs(() => Promise.all(upTo(1000).map(() => rdd.count())))) / inTurn;
}

/** Each gives what it costs with `n` of something. */
const WORKLOADS = {
  'A union of 10,000 RDDs': (n) =>
    withContext((sc) => cpuMs(() => sc.union(upTo(n).map((i) => sc.parallelize([i]))).count())),
  'The same, added one at a time': (n) =>
    withContext((sc) =>
      cpuMs(() =>
        upTo(n)
          .reduce((all, i) => all.union(sc.parallelize([i])), sc.union([]))
          .count(),
      ),
    ),
  'for await over 10,000 cached partitions': (n) =>
    withContext((sc) =>
      cpuMs(async () => {
        for await (const _ of sc.range(0, n, 1, n).cache());
      }),
    ),
  async 'A rerun of a checkpoint of 10,000 partitions'(n) {
    const folder = mkdtempSync(join(tmpdir(), 'growth-'));
    const run = async (sc) => {
      await sc.setCheckpointDir(folder);
      return cpuMs(() => sc.range(0, n, 1, n).checkpoint({ name: 'numbers' }).count());
    };
    await withContext(run);
    return withContext(run).finally(() => rmSync(folder, { recursive: true }));
  },
};

export async function run() {
  const rows = [
    atMost('A shuffle of 1,000 by 1,000 partitions, against 30 by 30', await withContext(shuffles), '×', 10),
    atMost('1,000 jobs at once, against in turn', await withContext(jobs), '×', 1.5),
  ];
  for (const [name, cost] of Object.entries(WORKLOADS)) {
    const tenth = await cost(1000);
    rows.push(atMost(`${name}, against 1,000`, (await cost(10_000)) / tenth, '×', 12));
  }
  return rows;
}
