import { setTimeout } from 'node:timers/promises';
import { createContext } from 'afterglow-rdd';
import { isTimeout, logFile, parseLogLine } from './data.mjs';
import { agree, atLeast, atMost, forEachLine, timed } from './measure.mjs';

export async function run({ scale }) {
  const small = await smallJobs();
  const path = logFile(2e6 * scale);
  const plain = await timed(9, () => {
    let count = 0;
    forEachLine(path, (line) => {
      if (isTimeout(parseLogLine(line))) count++;
    });
    return count;
  });

  const sc = await createContext();
  const entries = sc.textFile(path).map(parseLogLine);
  const query = () => entries.filter(isTimeout).count();
  const uncached = await timed(9, query);
  entries.cache();
  const filling = await timed(1, query);
  const cached = await timed(21, query);
  agree(plain, uncached, filling, cached);
  await sc.stop();

  return [
    { name: 'Query on log lines, a plain loop on one thread', value: plain.ms, unit: 'ms' },
    { name: 'The same, uncached', value: uncached.ms, unit: 'ms' },
    { name: 'The same, filling the cache', value: filling.ms, unit: 'ms' },
    { name: 'The same, cached', value: cached.ms, unit: 'ms' },
    atLeast('Uncached against the plain loop', plain.ms / uncached.ms, '×', 1),
    atLeast('Cached against uncached', uncached.ms / cached.ms, '×', 10),
    ...small,
  ];
}

async function smallJobs() {
  const sc = await createContext();
  const tiny = sc.range(0, 1000, 1, 2).cache();
  const tinyJob = await timed(501, () => tiny.count());
  const slow = sc
    .range(0, 100, 1, 2)
    .mapAsync((n) => setTimeout(40, n), { concurrency: 2 })
    .cache();
  const slowFirst = await timed(1, () => slow.collect());
  const slowSecond = await timed(1, () => slow.collect());
  const slowAgain = await timed(501, () => slow.collect());
  agree(slowFirst, slowAgain);
  await sc.stop();
  return [
    atMost('A job on a tiny cached RDD', tinyJob.ms, 'ms', 1),
    atLeast('100 records at 40 ms each, two at a time: cached against not', slowFirst.ms / slowAgain.ms, '×', 1000),
    { name: '  the very first read of that cache', value: slowFirst.ms / slowSecond.ms, unit: '×' },
  ];
}
