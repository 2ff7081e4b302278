import { execFileSync } from 'node:child_process';
import { createContext } from 'afterglow-rdd';
import { atMost, median, timed } from './measure.mjs';

const FIRST_RESULT = `import { createContext } from 'afterglow-rdd';
  const sc = await createContext();
  await sc.range(0, 100).map((n) => n * 2).sum();
  console.log(performance.now());`;

const printedBy = (program) => Number(execFileSync(process.execPath, ['--input-type=module', '-e', program]));

export async function run({ scale }) {
  const starts = Array.from({ length: 15 }, () => [
    printedBy(FIRST_RESULT),
    printedBy('console.log(performance.now())'),
  ]);
  const sc = await createContext();
  const empty = await timed(3, () => sc.parallelize([], 10_000).count());
  await sc.stop();
  return [
    atMost('From process start to first result', median(starts.map(([ours]) => ours)), 'ms', 300),
    { name: '  Node alone', value: median(starts.map(([, bare]) => bare)), unit: 'ms' },
    atMost('A job of 10,000 empty tasks', empty.ms, 'ms', 1000),
    ...(await manyJobs(100_000 * scale)),
  ];
}

async function manyJobs(count) {
  const sc = await createContext();
  const tiny = sc.range(0, 2, 1, 2).cache();
  const heapAfter = async (jobs) => {
    for (let job = 0; job < jobs; job++) await tiny.count();
    gc();
    return process.memoryUsage().heapUsed;
  };
  const early = await heapAfter(1000);
  const late = await heapAfter(count - 1000);
  await sc.stop();
  return [
    atMost(`The driver's heap after ${count.toLocaleString('en')} jobs, against after 1,000`, late / early, '×', 1.1),
  ];
}
