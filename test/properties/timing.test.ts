import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { delayMessages, jumpClocks } from '../support/bad-timing.mjs';
import { newContext } from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { build, canonical, pipelines } from '../support/pipelines.mjs';
import { LEVELS, upTo } from '../support/values.mjs';

const SEED = 20_261_225;

async function startWithBadTiming(executors) {
  onTestFinished(delayMessages(SEED));
  onTestFinished(() => delete performance.now);
  const sc = await newContext({ executors, budget: '1MiB' });
  await jumpClocks(sc, SEED);
  return sc;
}

test.each([2, 'inline'])(
  'jobs that share their work end with the right answer, while clocks jump and messages are late: %s',
  async (executors) => {
    const sc = await startWithBadTiming(executors);
    await sc.setCheckpointDir(newFolder());
    const property = fc.asyncProperty(pipelines([...LEVELS, 'MEMORY_AND_DISK_2', 'checkpoint']), async (pipeline) => {
      const { rdd, array } = build(sc, { ...pipeline, size: Math.min(pipeline.size, 300) }).at(-1);
      const [all, count, first] = await Promise.all([rdd.collect(), rdd.count(), rdd.take(7)]);
      expect([canonical(all), count, first]).toEqual([canonical(array), array.length, all.slice(0, 7)]);
    });
    await fc.assert(property, { seed: SEED, numRuns: 20 });
  },
);

test.each([2, 'inline'])('no jump of the clock loses a permit, or lets in a call too many: %s', async (executors) => {
  const sc = await startWithBadTiming(executors);
  const { note, read } = newJournal();
  const call = async (n) => {
    note(1);
    if (n % 5 === 0) await setTimeout(1);
    note(-1);
    return n;
  };
  const calls = sc.range(0, 400, 1, 5).mapAsync(call, { concurrency: 3 });
  expect(await Promise.all(upTo(2).map(() => calls.collect()))).toEqual([upTo(400), upTo(400)]);
  let inFlight = 0;
  expect(Math.max(...read().map((change) => (inFlight += Number(change))))).toBeLessThanOrEqual(3);
});

test('mapAsync ends whichever reading of the clock a pause falls on', async () => {
  const sc = await newContext({ executors: 'inline' });
  const now = performance.now.bind(performance);
  let [readingsLeft, ahead] = [0, 0];
  performance.now = () => {
    if (--readingsLeft === 0) ahead += 1000;
    return now() + ahead;
  };
  onTestFinished(() => delete performance.now);
  for (const reading of upTo(120)) {
    readingsLeft = reading;
    expect(await sc.range(0, 2, 1, 1).mapAsync(String).collect()).toEqual(['0', '1']);
  }
});

test('tasks that need the same two blocks in opposite orders do not wait for each other', async () => {
  const sc = await startWithBadTiming(2);
  for (const _ of upTo(5)) {
    const [a, b] = upTo(2).map(() => sc.range(0, 60, 1, 1).mapAsync(String).cache());
    const calls = (rdd) => rdd.mapAsync(Number, { concurrency: 1 });
    const jobs = [a.zip(b), b.zip(a), calls(a).zip(calls(b)), calls(b).zip(calls(a))];
    expect(await Promise.all(jobs.map((pairs) => pairs.count()))).toEqual([60, 60, 60, 60]);
  }
});
