import { expect, test } from 'vitest';
import { applications } from '../support/applications.mjs';
import { newContext } from '../support/context.mjs';
import { filesIn, flipByte, newFolder, newJournal, writeFiles } from '../support/files.mjs';

test.each([
  ['a checkpoint', () => applications()({ executors: 2 }), /ReliableCheckpointRDD/],
  ['a local checkpoint, if there is no location', () => newContext(), /LocalCheckpointRDD/],
])('each round is computed once and then freed, and the lineage is cut by %s', async (_, start, cut) => {
  const { note, take } = newJournal();
  const sc = await start();
  const initial = sc.range(0, 1).map((n) => note(0) + n);
  const seen = [];
  const { rdd, rounds } = await sc.iterate(initial, async (numbers, round) => numbers.map((n) => n + note(round)), {
    every: 3,
    async until(next, previous, round) {
      seen.push([round, await previous.first(), await next.first(), sc.getPersistentRDDs().size]);
      return round === 4;
    },
  });
  expect(seen).toEqual([
    [1, 0, 1, 2],
    [2, 1, 3, 2],
    [3, 3, 6, 2],
    [4, 6, 10, 2],
  ]);
  expect([rounds, await rdd.collect(), take()]).toEqual([4, [10], [...'01234']]);
  expect([...sc.getPersistentRDDs().values()]).toEqual([rdd]);
  expect(rdd.toDebugString()).toMatch(cut);
});

test("a loop leaves the program's own caches alone, and frees its own when it fails", async () => {
  const sc = await applications()();
  const [initial, fixed] = [sc.range(3).cache(), sc.range(2).cache()];
  const failure = new Error('enough');
  const step = (rdd, round) => (round === 4 ? Promise.reject(failure) : round === 1 ? fixed : rdd);
  await expect(sc.iterate(initial, step, { maxRounds: 9, every: 1 })).rejects.toBe(failure);
  expect([[...sc.getPersistentRDDs().values()], fixed.isCheckpointed()]).toEqual([[initial, fixed], false]);
  expect(await sc.iterate(initial, step, { maxRounds: 0 })).toEqual({ rdd: initial, rounds: 0 });
});

test('a loop refuses what it cannot run', async () => {
  const sc = await applications()();
  const loop = (step, options) => sc.iterate(sc.range(3), step, options);
  let count = 0;
  await expect(loop((rdd) => rdd, {})).rejects.toThrow(/would never end/);
  await expect(loop(() => 5, { maxRounds: 1 })).rejects.toThrow(
    /result of the step function of iterate\(\) must be an RDD/,
  );
  await expect(loop((rdd) => rdd, { maxRounds: 1, every: 0 })).rejects.toThrow(/every must be/);
  await expect(loop((rdd) => rdd, { name: 'loop', until: () => ++count > 2 })).rejects.toThrow(
    /until .* assigns to "count"/,
  );
  await expect(loop((rdd) => rdd, { name: 'loop', maxRounds: 1, signal: AbortSignal.abort() })).rejects.toMatchObject({
    code: 'CANCELLED',
  });
  expect((await loop((rdd) => rdd, { until: () => ++count > 2 })).rounds).toBe(3);
  const nowhere = await newContext({ executors: 'inline' });
  await expect(nowhere.iterate(nowhere.range(3), (rdd) => rdd, { name: 'loop', maxRounds: 1 })).rejects.toThrow(
    /setCheckpointDir/,
  );
});

/** Each round adds the number in a file, times `rate`. */
function adder() {
  const start = applications();
  const folder = newFolder({ amount: '1' });
  async function run({ rate = 1, limit = 1000, ...options }) {
    const sc = await start();
    const amounts = sc.textFile(folder).map((line) => ['total', Number(line)]);
    const [rates, calls, stepped] = [sc.broadcast(rate), sc.accumulator(0), []];
    const step = (totals, round) => {
      stepped.push(round);
      return totals.join(amounts, 2).mapValues(([total, amount]) => calls.add(1) ?? total + amount * rates.value);
    };
    const until = async (totals) => (await totals.values().sum()) >= limit;
    const { rdd, rounds } = await sc.iterate(sc.parallelize([['total', 0]], 1), step, {
      name: 'loop',
      every: 3,
      until,
      ...options,
    });
    const [[, total]] = await rdd.reduceByKey(Math.max, 1).checkpoint({ name: 'after' }).collect();
    return { total, rounds, stepped, said: sc.said() };
  }
  return { run, folder, saved: start.saved };
}

test('a named loop goes on from its last checkpoint within maxRounds', async () => {
  const { run } = adder();
  expect(await run({ maxRounds: 7 })).toEqual({ total: 7, rounds: 7, stepped: [1, 2, 3, 4, 5, 6, 7], said: '' });
  const whole = expect.stringMatching(
    /"loop": reused 7 rounds, which write nothing to stepped in this run.\n.*"after": reused 1 of 1/,
  );
  expect(await run({ maxRounds: 7 })).toEqual({ total: 7, rounds: 7, stepped: [], said: whole });
  expect(await run({ maxRounds: 9, every: 5 })).toMatchObject({ total: 9, stepped: [8, 9] });
  expect(await run({ maxRounds: 5 })).toMatchObject({ total: 5, rounds: 5, stepped: [4, 5] });
});

test('a loop that has stopped stays stopped there', async () => {
  const { run } = adder();
  await run({ limit: 4, maxRounds: 9 });
  expect(await run({ limit: 4, maxRounds: 20 })).toMatchObject({ total: 4, rounds: 4, stepped: [] });
  expect(await run({ limit: 4, maxRounds: 3 })).toMatchObject({ total: 3, rounds: 3, stepped: [] });
});

test('a loop starts again after a change to what step or until uses, and says what that was', async () => {
  const { run, folder } = adder();
  const again = (total, reason) => ({ total, rounds: 2, stepped: [1, 2], said: expect.stringMatching(reason) });
  await run({ maxRounds: 2 });
  expect(await run({ maxRounds: 2, limit: 99 })).toEqual(again(2, /the variable limit/));
  expect(await run({ maxRounds: 2, rate: 2 })).toEqual(again(4, /a broadcast/));
  writeFiles(folder, { amount: '5' });
  expect(await run({ maxRounds: 2, rate: 2 })).toEqual(again(20, /the input changed \(.*amount\)/));
});

test('a loop whose last checkpoint is damaged goes on from the one before', async () => {
  const { run, saved } = adder();
  const partitions = () => filesIn(saved).filter((path) => path.includes('loop/partitions'));
  await run({ maxRounds: 3 });
  const earlier = partitions();
  await run({ maxRounds: 6 });
  flipByte(partitions().find((path) => !earlier.includes(path)));
  expect(await run({ maxRounds: 6 })).toMatchObject({ total: 6, stepped: [4, 5, 6] });
  expect(await run({ maxRounds: 6 })).toMatchObject({ total: 6, stepped: [] });
});

test.each([
  [
    'state outside its RDD',
    /the variable state .* changes from round to round/,
    () => {
      const state = { sum: 0 };
      return (rdd, round) => {
        state.sum += round;
        return ((sum) => rdd.map((n) => n + sum))(state.sum);
      };
    },
  ],
  [
    'input that only step names',
    /reads textFile .* could not check/,
    (sc, folder) => (rdd) => rdd.union(sc.textFile(folder).map(Number)),
  ],
  [
    'input that step reads with an action',
    /reads textFile .* could not check/,
    (sc, folder) => async (rdd) => rdd.union(sc.parallelize([Number(await sc.textFile(folder).first())])),
  ],
])('a loop with %s is not resumed, and says so', async (_, reason, stepFor) => {
  const start = applications();
  const folder = newFolder({ a: '1' });
  const run = async (sc, options) => (await sc.iterate(sc.range(0, 1), stepFor(sc, folder), options)).rdd.sum();
  const first = await start();
  await run(first, { name: 'loop', maxRounds: 2 });
  expect(first.said()).toMatch(reason);
  writeFiles(folder, { a: '2' });
  expect(await run(await start(), { name: 'loop', maxRounds: 3 })).toBe(await run(await start(), { maxRounds: 3 }));
});

test('the number of rounds counts for a checkpoint after a loop, even under a version', async () => {
  const start = applications();
  const run = async (maxRounds) => {
    const sc = await start();
    const { rdd } = await sc.iterate(sc.range(1, 2), (numbers) => numbers.map((n) => n * 2), { maxRounds });
    return rdd.checkpoint({ name: 'after', version: 1 }).first();
  };
  expect([await run(3), await run(4)]).toEqual([8, 16]);
});
