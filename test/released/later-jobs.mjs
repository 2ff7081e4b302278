// Like jobs.mjs, for what came after the first release. No function or value here may change.
// Usage: node later-jobs.mjs [again], in a project that `project.mjs` has set up.
import { createContext } from 'afterglow-rdd';
import { load, price } from './prices.mjs';

process.env.RATE = '3';
const reports = [];
const sc = await createContext({ executors: 1, onWarning: ({ message }) => reports.push(message) });
await sc.setCheckpointDir('checkpoints');
const calls = sc.accumulator(0);
const counted = (value) => calls.add(1) ?? value;

class Bird {
  name = 'tern';
}

const lines = () => sc.textFile('logs/a.txt', { splitBytes: 5 }).map(counted);
const rdds = {
  lines: lines(),
  rows: sc.csvFile('logs/b.csv', { splitBytes: 8 }).map(counted),
  source: sc.source({ name: 'days', partitions: () => [1, 2], version: (day) => day, read: (day) => [counted(day)] }),
  instances: sc.parallelize([new Bird()], 1).map(({ name }) => counted(name)),
  imports: sc.range(1, 2, 1, 1).map((n) => counted([price.of(n), typeof load])),
};
const answers = {};
for (const [name, rdd] of Object.entries(rdds)) answers[name] = await rdd.checkpoint({ name }).collect();
answers.memo = await sc
  .range(0, 2, 1, 1)
  .mapAsync(async (n) => counted(price.of(n)), { memo: 'memo' })
  .collect();

const added = sc.range(0, 2, 1, 1);
const step = (numbers) => numbers.zip(added).map(([a, b]) => counted(a + b));
answers.loop = await (await sc.iterate(sc.range(0, 2, 1, 1), step, { name: 'loop', maxRounds: 3 })).rdd.collect();

// A change after the shuffle, so that a later run needs what the first has kept of it.
const scale = process.argv[2] ? 2 : 1;
const counts = lines()
  .map((line) => [line, 1])
  .reduceByKey((a, b) => a + b, 1);
answers.counts = await counts
  .mapValues((n) => (n * scale) / scale)
  .checkpoint({ name: 'counts', incremental: true })
  .collect();
const mapTasks = sc.getJobs().at(-1).stages[0].numTasks;
await sc.stop();

console.log(JSON.stringify({ answers, calls: calls.value, reports, mapTasks }));
