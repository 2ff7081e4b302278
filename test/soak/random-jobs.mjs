// One context runs random pipelines side by side, while its executors, blocks, Redis and clocks are harmed.
import assert from 'node:assert/strict';
import { rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { checkpointer, createContext, diskStore, memoryStore } from 'afterglow-rdd';
import { redisStore } from 'afterglow-rdd/redis';
import fc from 'fast-check';
import { delayMessages, jumpClocks } from '../support/bad-timing.mjs';
import { filesIn, flipByte } from '../support/disk.mjs';
import { build, canonical, pipelines } from '../support/pipelines.mjs';
import { LEVELS } from '../support/values.mjs';
import { checkpointStore, LAYERS } from './stores.mjs';
import { count } from './tally.mjs';

const ROUNDS_PER_CONTEXT = 8;
const ROOMY_DISK = '1GiB';
const OTHER_WAYS_TO_STORE = [
  'MEMORY_AND_DISK_2',
  'OFF_HEAP',
  'MEMORY_AND_OFF_HEAP',
  'namedCache',
  'checkpoint',
  'incremental',
];

/** The executor may have removed the file since it was listed. */
function harmBlock({ scratch, choice }, harm) {
  try {
    const blocks = filesIn(scratch).filter((path) => !path.endsWith('.json'));
    if (blocks.length > 0) harm(blocks[choice % blocks.length]);
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
  }
}

const firstOrLast = (items, choice) => items.at(choice % 2 ? 0 : -1);

const FAULTS = {
  killExecutor: ({ sc, choice }) =>
    sc.killExecutor(firstOrLast(sc.getExecutorStorageStatus(), choice).blockManagerId.executorId),
  damage: (target) => harmBlock(target, flipByte),
  truncate: (target) => harmBlock(target, (path) => truncateSync(path, 20)),
  remove: (target) => harmBlock(target, rmSync),
  restartRedis: ({ redis }) => redis.kill().then(() => redis.restart()),
  jumpClocks: ({ sc, choice }) => jumpClocks(sc, choice),
  unpersist: ({ sc, choice }) => firstOrLast([...sc.getPersistentRDDs().values()], choice)?.unpersist(),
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
  pipeline: pipelines([...LEVELS, ...OTHER_WAYS_TO_STORE]),
  reader: fc.constantFrom(...Object.keys(READERS)),
  isBuiltAgain: fc.boolean(),
  cancelAfterMs: fc.option(fc.nat(100), { freq: 2 }).map((ms) => (ms !== null && ms % 3 === 0 ? ms : null)),
});
const fault = fc.record({ name: fc.constantFrom(...Object.keys(FAULTS)), afterMs: fc.nat(120), choice: fc.nat() });
const round = fc.record({
  jobs: fc.array(job, { minLength: 1, maxLength: 3 }),
  faults: fc.array(fault, { maxLength: 4 }),
});
const scenarios = fc.record({
  memory: fc.constantFrom(0, '100KiB', '1MiB', '64MiB'),
  disk: fc.constantFrom('32KiB', '300KiB', ROOMY_DISK, ROOMY_DISK),
  layers: fc.constantFrom(...Object.keys(LAYERS)),
  delaySeed: fc.option(fc.nat(), { freq: 2 }),
  rounds: fc.array(round, { minLength: ROUNDS_PER_CONTEXT, maxLength: ROUNDS_PER_CONTEXT }),
});

async function runJob(sc, { pipeline, reader, isBuiltAgain, cancelAfterMs }, diskIsSmall) {
  const datasets = build(sc, pipeline);
  const signals = [cancelAfterMs === null ? undefined : AbortSignal.timeout(cancelAfterMs), undefined, undefined];
  for (const [index, signal] of signals.entries()) {
    // A pipeline that is built anew finds what the first one stored under a name, as a later run would.
    const { rdd, array } = (index === 2 && isBuiltAgain ? build(sc, pipeline) : datasets).at(index === 1 ? -2 : -1);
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

/** They outlive their context on purpose, so they do not count as left over. */
async function removeNamedCaches(offHeap) {
  const sc = await createContext({ executors: 'inline', stores: { offHeap } });
  for (const { name } of await sc.listCaches()) await sc.removeCache(name);
  await sc.stop();
}

export async function runRandomJobs(seed, { folder, redis }) {
  const [{ memory, disk, layers, delaySeed, rounds }] = fc.sample(scenarios, { seed, numRuns: 1 });
  const stopDelaying = delaySeed === null ? undefined : delayMessages(delaySeed);
  if (stopDelaying) count('contexts with late messages');
  const wrap = LAYERS[layers];
  const scratch = join(folder, 'scratch');
  const offHeap = wrap(redisStore({ url: redis.url }));
  const sc = await createContext({
    executors: 2,
    stores: {
      memory: memoryStore({ maxBytes: memory }),
      disk: wrap(diskStore({ dir: scratch, maxBytes: disk })),
      offHeap,
    },
    checkpointer: checkpointer(checkpointStore({ layers, dir: join(folder, 'checkpoints') })),
    onWarning: ({ code }) => count(`warned ${code}`),
  });
  sc.on('reuse', ({ kind, reused }) => reused > 0 && count(`reused a ${kind}`));
  for (const { jobs, faults } of rounds) {
    const harm = async () => {
      for (const { name, afterMs, choice } of faults) {
        await setTimeout(afterMs);
        await FAULTS[name]({ sc, redis, scratch, choice });
        count(name);
      }
    };
    await Promise.all([harm(), ...jobs.map((each) => runJob(sc, each, disk !== ROOMY_DISK))]);
  }
  await sc.stop();
  stopDelaying?.();
  delete performance.now;
  await removeNamedCaches(offHeap);
  assert.deepEqual(filesIn(scratch), [], 'Files were left over.');
  assert.deepEqual(await redis.command('KEYS', '*'), [], 'Keys were left over.');
  assert.equal(process.report.getReport().workers.length, 0, 'Threads were left over.');
}
