import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createContext } from 'afterglow-rdd';
import { logFile, parseLogLine } from './data.mjs';
import { atMost, median, timed } from './measure.mjs';

export async function run({ scale }) {
  const folder = mkdtempSync(join(tmpdir(), 'checkpoints-'));
  const sc = await createContext();
  await sc.setCheckpointDir(folder);
  try {
    return [...(await longLoop(sc)), await againstDisk(sc, logFile(2e6 * scale))];
  } finally {
    await sc.stop();
    rmSync(folder, { recursive: true });
  }
}

/** Caches each round, unpersists the one before, and checkpoints every tenth. */
async function longLoop(sc) {
  const times = [];
  const heaps = [];
  let rdd = sc.range(0, 10_000, 1, 4);
  for (let round = 1; round <= 1000; round++) {
    const { ms } = await timed(1, async () => {
      const previous = rdd;
      rdd = previous.map((n) => n + round).cache();
      if (round % 10 === 0) rdd.checkpoint();
      await rdd.count();
      await previous.unpersist();
    });
    times.push(ms);
    if (round === 200 || round === 1000) heaps.push(await liveBytes(sc));
  }
  return [
    atMost(
      'Time of rounds 901 to 1,000, against 101 to 200',
      median(times.slice(900)) / median(times.slice(100, 200)),
      '×',
      1.2,
    ),
    // The history of jobs fills up to its bound of 1,000 over just this stretch.
    atMost('Growth of all heaps from round 200 to round 1,000', (heaps[1] - heaps[0]) / 1e6, 'MB', 10),
  ];
}

async function liveBytes(sc) {
  const heap = () => gc() ?? process.memoryUsage().heapUsed;
  const executors = sc.getExecutorStorageStatus().length;
  return heap() + executors * (await sc.range(0, executors).map(heap).mean());
}

async function againstDisk(sc, path) {
  const ratios = [];
  for (let run = 0; run < 5; run++) {
    const onDisk = sc.textFile(path).map(parseLogLine).persist('DISK_ONLY');
    const fill = await timed(1, () => onDisk.count());
    await onDisk.unpersist();
    ratios.push((await timed(1, () => sc.textFile(path).map(parseLogLine).checkpoint().count())).ms / fill.ms);
  }
  return atMost('A checkpoint, against a DISK_ONLY fill', median(ratios), '×', 1.3);
}
