// A nightly job: 100 daily logs of 10 MB, reduced by 10,000 keys. Each run is a new process, and starts its context.
import fs, { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createContext } from 'afterglow-rdd';
import { dailyLogs, parseLogLine } from './data.mjs';
import { agree, atMost, inNewProcess, median, timed } from './measure.mjs';

const DAYS = 100;
const REPEATS = 3;

export function run({ scale }) {
  const folder = dailyLogs(DAYS + 1, 1e7 * scale);
  const logs = readdirSync(folder).map((name) => join(folder, name));
  return [...measure(logs, 'default splits', undefined), ...measure(logs, 'a split a file', 1)];
}

function measure(logs, title, partitions) {
  const rounds = Array.from({ length: REPEATS }, () => {
    const saved = mkdtempSync(join(tmpdir(), 'reuse-'));
    const night = (days, checkpoint) =>
      inNewProcess(import.meta.url, 'nightly', { logs: logs.slice(0, days), partitions, saved, checkpoint }).result;
    const incremental = { name: 'incremental', incremental: true };
    try {
      // A new version computes and writes everything again, but knows the digests of the logs.
      const [named, digested] = [1, 2].map((version) => night(DAYS + 1, { name: 'named', version }));
      const first = night(DAYS, incremental);
      const [oneMore, nothingNew] = [night(DAYS + 1, incremental), night(DAYS + 1, incremental)];
      agree(digested, named, oneMore, nothingNew);
      return { digested, named, first, oneMore, nothingNew };
    } finally {
      rmSync(saved, { recursive: true });
    }
  });
  const ms = (name) => median(rounds.map((round) => round[name].ms));
  return [
    { name: `${title}: a first run, not incremental`, value: ms('named'), unit: 'ms' },
    atMost(`${title}: that, against one that takes no digests`, ms('named') / ms('digested'), '×', 1.15),
    { name: `${title}: a first incremental run`, value: ms('first'), unit: 'ms' },
    { name: `${title}: after one more log`, value: ms('oneMore'), unit: 'ms' },
    atMost(`${title}: that, against the first incremental run`, ms('oneMore') / ms('first'), '×', 0.1),
    { name: `${title}: with nothing new`, value: ms('nothingNew'), unit: 'ms' },
    atMost(
      `${title}: logs read with nothing new`,
      Math.max(...rounds.map(({ nothingNew }) => nothingNew.reads)),
      '',
      0,
    ),
  ];
}

export async function nightly({ logs, partitions, saved, checkpoint }) {
  // The driver opens a log to split and digest it, and a task of the first stage to parse it.
  let reads = 0;
  const { openSync } = fs;
  fs.openSync = (path, ...rest) => {
    if (logs.includes(path)) reads++;
    return openSync(path, ...rest);
  };
  syncBuiltinESMExports();
  const { ms, answer } = await timed(1, async () => {
    const sc = await createContext({ onWarning() {} });
    await sc.setCheckpointDir(saved);
    const lengths = sc
      .textFile(logs, { partitions })
      .map(parseLogLine)
      .map(({ pid, message }) => [`user-${pid % 10_000}`, message.length])
      .reduceByKey((a, b) => a + b);
    const total = await lengths.checkpoint(checkpoint).values().sum();
    reads += sc.getJobs()[0].stages[0].tasks.length;
    await sc.stop();
    return total;
  });
  return { ms, answer, reads };
}
