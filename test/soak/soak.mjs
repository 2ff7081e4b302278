// Random jobs under random faults: npm run soak -- --seconds 1200 --seed 1
// Every job must give the answer of plain arrays or an error that its fault explains, and nothing may be left over.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, truncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { createContext, diskStore, memoryStore } from 'afterglow-rdd';
import { redisStore } from 'afterglow-rdd/redis';
import fc from 'fast-check';
import { delayMessages, jumpClocks } from '../support/bad-timing.mjs';
import { filesIn, flipByte } from '../support/disk.mjs';
import { build, canonical, pipelines } from '../support/pipelines.mjs';
import { startRedis } from '../support/servers.mjs';
import { LEVELS } from '../support/values.mjs';

const { values } = parseArgs({
  options: { seconds: { type: 'string', default: '60' }, seed: { type: 'string', default: '1' } },
});
const ROUNDS_PER_CONTEXT = 8;
const ROOMY_DISK = '1GiB';
const HANG_MS = 120_000;
const MAX_HEAP_GROWTH = 30e6;

const redis = await startRedis({ private: true });
const folder = mkdtempSync(join(tmpdir(), 'soak-'));
const scratch = join(folder, 'scratch');

/** The executor may have removed the file since it was listed. */
function harmBlock(harm, choice) {
  try {
    const blocks = filesIn(scratch).filter((path) => !path.endsWith('.json'));
    if (blocks.length > 0) harm(blocks[choice % blocks.length]);
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
  }
}

const FAULTS = {
  kill: (sc, choice) =>
    sc.killExecutor(sc.getExecutorStorageStatus().at(choice % 2 ? 0 : -1).blockManagerId.executorId),
  damage: (_, choice) => harmBlock(flipByte, choice),
  truncate: (_, choice) => harmBlock((path) => truncateSync(path, 20), choice),
  remove: (_, choice) => harmBlock(rmSync, choice),
  restartRedis: () => redis.kill().then(() => redis.restart()),
  jumpClocks: (sc, choice) => jumpClocks(sc, choice),
  unpersist: (sc, choice) => [...sc.getPersistentRDDs().values()].at(choice % 2 ? 0 : -1)?.unpersist(),
};

/** Ways to get all of an RDD's records. */
const READERS = {
  collect: (rdd) => rdd.collect(),
  async take(rdd) {
    const [first, all] = await Promise.all([rdd.take(50), rdd.collect()]);
    return [...first, ...all.slice(first.length)];
  },
  async loop(rdd) {
    const records = [];
    for await (const record of rdd) records.push(record);
    return records;
  },
};

const job = fc.record({
  pipeline: pipelines([...LEVELS, 'MEMORY_AND_DISK_2', 'OFF_HEAP', 'checkpoint']),
  reader: fc.constantFrom(...Object.keys(READERS)),
  cancelAfterMs: fc.option(fc.nat(100), { freq: 2 }).map((ms) => (ms !== null && ms % 3 === 0 ? ms : null)),
});
const fault = fc.record({ name: fc.constantFrom(...Object.keys(FAULTS)), afterMs: fc.nat(120), choice: fc.nat() });
const round = fc.record({
  jobs: fc.array(job, { minLength: 1, maxLength: 3 }),
  faults: fc.array(fault, { maxLength: 4 }),
});
const epoch = fc.record({
  memory: fc.constantFrom(0, '100KiB', '1MiB', '64MiB'),
  disk: fc.constantFrom('32KiB', '300KiB', ROOMY_DISK, ROOMY_DISK),
  delaySeed: fc.option(fc.nat(), { freq: 2 }),
  rounds: fc.array(round, { minLength: ROUNDS_PER_CONTEXT, maxLength: ROUNDS_PER_CONTEXT }),
});

const tally = {};
const count = (what) => {
  tally[what] = (tally[what] ?? 0) + 1;
};

async function runJob(sc, { pipeline, reader, cancelAfterMs }, diskIsSmall) {
  const datasets = build(sc, pipeline);
  const signals = [cancelAfterMs === null ? undefined : AbortSignal.timeout(cancelAfterMs), undefined, undefined];
  for (const [index, signal] of signals.entries()) {
    const { rdd, array } = datasets.at(index === 1 ? -2 : -1);
    try {
      const records = await (index === 2 ? READERS[reader](rdd) : rdd.collect({ signal }));
      assert.ok(canonical(records) === canonical(array), 'A job gave a wrong answer.');
      count('right answers');
    } catch (error) {
      if (!((error.code === 'CANCELLED' && signal) || (error.code === 'STORE_FULL' && diskIsSmall))) throw error;
      count(error.code);
    }
  }
}

async function runEpoch({ memory, disk, delaySeed, rounds }) {
  const stopDelaying = delaySeed === null ? undefined : delayMessages(delaySeed);
  if (stopDelaying) count('contexts with late messages');
  const stores = {
    memory: memoryStore({ maxBytes: memory }),
    disk: diskStore({ dir: scratch, maxBytes: disk }),
    offHeap: redisStore({ url: redis.url }),
  };
  const sc = await createContext({ executors: 2, stores, onWarning: ({ code }) => count(`warned ${code}`) });
  await sc.setCheckpointDir(join(folder, 'checkpoints'));
  for (const { jobs, faults } of rounds) {
    const harm = async () => {
      for (const { name, afterMs, choice } of faults) {
        await setTimeout(afterMs);
        await FAULTS[name](sc, choice);
        count(name);
      }
    };
    await Promise.all([harm(), ...jobs.map((each) => runJob(sc, each, disk !== ROOMY_DISK))]);
  }
  await sc.stop();
  stopDelaying?.();
  delete performance.now;
  rmSync(join(folder, 'checkpoints'), { recursive: true });
  assert.deepEqual(filesIn(scratch), [], 'Files were left over.');
  assert.equal(await redis.command('DBSIZE'), 0, 'Keys were left over.');
  assert.equal(process.report.getReport().workers.length, 0, 'Threads were left over.');
}

async function liveHeap() {
  for (let pass = 0; pass < 3; pass++) await setTimeout(20, gc());
  return process.memoryUsage().heapUsed;
}

let seed = Number(values.seed);
try {
  let firstHeap;
  for (const end = Date.now() + 1000 * Number(values.seconds); Date.now() < end; seed++) {
    const watchdog = new AbortController();
    const hang = setTimeout(HANG_MS, null, { signal: watchdog.signal }).then(
      () => assert.fail('A job hung.'),
      () => {},
    );
    await Promise.race([runEpoch(fc.sample(epoch, { seed, numRuns: 1 })[0]), hang]);
    watchdog.abort();
    firstHeap ??= await liveHeap();
  }
  const growth = (await liveHeap()) - firstHeap;
  assert.ok(growth < MAX_HEAP_GROWTH, `The heap grew by ${growth} bytes.`);
  console.log(JSON.stringify({ ...tally, heapGrowthMB: Math.round(growth / 1e6) }));
} catch (error) {
  console.error(`The soak failed at seed ${seed}.`, error);
  process.exitCode = 1;
} finally {
  await redis.stop();
  rmSync(folder, { recursive: true, force: true });
}
process.exit();
