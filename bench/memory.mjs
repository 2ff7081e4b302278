// Jobs far larger than their budget of 256 MiB for each of two executors, each in a process of its own.
import { statSync } from 'node:fs';
import { createContext, memoryStore } from 'afterglow-rdd';
import { isTimeout, logFile, parseLogLine, requestOf } from './data.mjs';
import { atMost, inNewProcess, timed } from './measure.mjs';

const LINES_PER_GB = 7.4e6;

const JOBS = {
  async cache(lines) {
    const entries = lines.map(parseLogLine).persist('MEMORY_AND_DISK');
    return (await entries.count()) + (await entries.filter(isTimeout).count());
  },
  sort: (lines) =>
    lines
      .sortBy(requestOf)
      .map((line) => line.length)
      .sum(),
  join: (lines) =>
    lines
      .keyBy(requestOf)
      .join(lines.map((line) => [requestOf(line), line.length]))
      .count(),
  'reduceByKey with one key for half of the records': (lines) =>
    lines
      .map((line) => [line.length % 2 ? 'common' : requestOf(line), line])
      .reduceByKey((a, b) => (a.length > b.length ? a : b))
      .count(),
};

export async function runJob({ job, path }) {
  const sc = await createContext({ executors: 2, stores: { memory: memoryStore({ maxBytes: '256MiB' }) } });
  const { ms } = await timed(1, () => JOBS[job](sc.textFile(path)));
  await sc.stop();
  return ms;
}

export async function run({ scale }) {
  return Object.keys(JOBS).flatMap((job) => {
    const lines = LINES_PER_GB * scale * (job === 'cache' ? 3 : 2);
    const { result: ms, peakMB } = inNewProcess(import.meta.url, 'runJob', { job, path: logFile(lines) });
    const size = `${(statSync(logFile(lines)).size / 1e9).toFixed(1)} GB`;
    const rows = [
      { name: `${job}, ${size}`, value: ms / 1000, unit: 's' },
      atMost('  peak memory of the process', peakMB, 'MB', 1500),
    ];
    if (job === 'cache') return rows;
    const tenth = inNewProcess(import.meta.url, 'runJob', { job, path: logFile(lines / 10) });
    return [...rows, atMost('  time against a tenth of the input', ms / tenth.result, '×', 13)];
  });
}
