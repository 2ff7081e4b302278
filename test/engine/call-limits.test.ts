// How mapAsync and mapBatches pace, time, retry and give up on calls.
import { setTimeout } from 'node:timers/promises';
import { taskContext } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { lastTasks, newContext, total } from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { failureOf, upTo } from '../support/values.mjs';

/** The same clock in every thread and process. */
const nowMs = () => Number(process.hrtime.bigint()) / 1e6;
const refuse = (fields) => Promise.reject(Object.assign(new Error('refused'), fields));

test('no window holds more starts than the rate, across executors, retries and jobs', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const failed = new Set();
  const call = (n) => {
    note(nowMs());
    return n % 3 > 0 || failed.has(n) ? n : failed.add(n) && refuse();
  };
  const rdd = sc.range(0, 15, 1, 5).mapAsync(call, { rate: { calls: 6, perMs: 150 }, retries: 1 });
  expect([await rdd.collect(), await rdd.count()]).toEqual([upTo(15), 15]);
  const starts = take()
    .map(Number)
    .sort((a, b) => a - b);
  expect(starts).toHaveLength(40);
  for (const [index, start] of starts.slice(6).entries()) expect(start - starts[index]).toBeGreaterThanOrEqual(150);
});

test('a job that waits for its rate can be cancelled', async () => {
  const sc = await newContext();
  const { note, read } = newJournal();
  const controller = new AbortController();
  const slow = sc.range(0, 9).mapAsync(note, { rate: { calls: 2, perMs: 2 ** 32 } });
  const job = failureOf(slow.count({ signal: controller.signal }));
  await expect.poll(read).toHaveLength(2);
  controller.abort();
  expect([(await job).code, await sc.range(0, 3).count(), read().length]).toEqual(['CANCELLED', 3, 2]);
});

test.each([
  ['Headers', () => ({ headers: new Headers({ 'Retry-After': '0.5' }) })],
  ["a response's plain headers", () => ({ response: { headers: { 'Retry-After': 0.5 } } })],
  ['a date', () => ({ headers: { 'retry-after': new Date(Date.now() + 1500).toUTCString() } })],
  ['retryAfterMs', () => ({ retryAfterMs: 500 })],
])('a pause that is asked for by %s holds back the retry and the next call', async (_, fields) => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const seen = new Set();
  const call = (n) => (note(nowMs()) && n === 0 && !seen.has(n) ? seen.add(n) && refuse(fields()) : n);
  for (const policy of [{ retries: 1 }, { onError: () => 0 }]) {
    expect(
      await sc
        .range(0, 2, 1, 1)
        .mapAsync(call, { concurrency: 1, ...policy })
        .collect(),
    ).toEqual([0, 1]);
    const [first, second] = take()
      .map(Number)
      .sort((a, b) => a - b);
    expect(second - first).toBeGreaterThanOrEqual(499);
  }
});

test.each([
  ['next call', ['in flight', 'next']],
  ['retry', ['in flight, and fails']],
])('a pause holds back the %s of another executor', async (_, others) => {
  const sc = await newContext();
  const { note, read, waitFor } = newJournal();
  // Whichever task starts first, the pause is asked for while each has one call in flight.
  async function* records(partitions) {
    for await (const partition of partitions) {
      if (partition === 1) await waitFor('refused');
      yield* partition === 0 ? ['refused'] : others;
    }
  }
  const call = async (record) => {
    const startedAt = nowMs();
    if (record === 'next' || read().includes(record)) return startedAt;
    note(record);
    await waitFor(record === 'refused' ? others[0] : 'the driver knows');
    if (record === 'refused') return refuse({ retryAfterMs: 1500, startedAt });
    return record === 'in flight' ? startedAt : refuse();
  };
  const job = sc
    .range(0, 2, 1, 2)
    .mapPartitions(records)
    .mapAsync(call, {
      concurrency: 2,
      // With a rate, a retry asks the driver for its turn, so it cannot overtake the news of the pause.
      rate: { calls: 100, perMs: 1 },
      retries: 1,
      retryIf: (error) => !error.retryAfterMs,
      onError: (error) => error.startedAt,
    })
    .collect();
  await expect.poll(() => lastTasks(sc).map(({ status }) => status)).toContain('succeeded');
  note('the driver knows');
  const starts = await job;
  expect(starts.at(-1) - starts[0]).toBeGreaterThanOrEqual(1500);
});

test('a long pause is worth a warning', async () => {
  const sc = await newContext();
  await failureOf(
    sc
      .range(0, 1)
      .mapAsync(() => refuse({ headers: { 'retry-after': '3600' } }))
      .count(),
  );
  expect(sc.warnings).toEqual([{ code: 'CALLS_HELD', message: expect.stringContaining('3600 s') }]);
});

test('an attempt that takes too long fails, and only its own signal aborts', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const call = async (n) => {
    await setTimeout(1);
    const { signal, partition } = taskContext();
    signal.addEventListener('abort', () => note(`${n} ${signal.reason.name}`));
    return n === 1 ? setTimeout(60_000, n, { signal }) : n === 2 ? new Promise(() => {}) : partition;
  };
  const options = { timeoutMs: 300, retries: 1 };
  const rdd = sc.range(0, 4, 1, 1).mapAsync(call, { ...options, onError: (error) => error.name });
  expect(await rdd.map((result) => (taskContext().signal.aborted ? 'aborted' : result)).collect()).toEqual([
    0,
    'TimeoutError',
    'TimeoutError',
    0,
  ]);
  expect(take()).toEqual(['1 TimeoutError', '1 TimeoutError', '2 TimeoutError', '2 TimeoutError']);
  expect((await failureOf(sc.range(2, 3).mapAsync(call, options).count())).message).toMatch(
    /timeoutMs of 300.*record was 2/,
  );
});

test("cancelling a job aborts a call's own signal", async () => {
  const sc = await newContext();
  const { note, read } = newJournal();
  const controller = new AbortController();
  const call = () => setTimeout(60_000, note('started'), { signal: taskContext().signal }).catch(() => note('aborted'));
  const job = failureOf(sc.range(0, 1).mapAsync(call, { timeoutMs: 60_000 }).count({ signal: controller.signal }));
  await expect.poll(read).toEqual(['started']);
  controller.abort();
  await job;
  await expect.poll(read).toEqual(['started', 'aborted']);
});

test('retryIf chooses what is tried again, onError gives the result, and tasks count both', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const call = (status) => (note(status) === 200 ? 'fine' : refuse({ status }));
  const results = sc.parallelize([200, 400, 500]).mapAsync(call, {
    retries: 2,
    retryIf: async ({ status }) => status !== 400,
    onError: async (error, record) => `${error.message} ${record}`,
  });
  expect(await results.collect()).toEqual(['fine', 'refused 400', 'refused 500']);
  expect(take()).toEqual(['200', '400', '500', '500', '500']);
  expect(['calls', 'callRetries', 'callFailures'].map((metric) => total(lastTasks(sc), metric))).toEqual([3, 2, 2]);
});

test('the onError of mapBatches gets the batch as it was, and one that throws fails the job', async () => {
  const sc = await newContext();
  const spoil = (batch) => (batch.includes(2) ? refuse({ taken: batch.splice(0) }) : batch);
  const run = (onError) => sc.range(0, 6, 1, 1).mapBatches(spoil, { size: 2, onError }).collect();
  expect(await run((_, batch) => [batch.join()])).toEqual([0, 1, '2,3', 4, 5]);
  expect((await failureOf(run((error) => Promise.reject(error)))).cause.message).toBe('refused');
  expect((await failureOf(run(() => null))).message).toMatch(/onError given to mapBatches\(\) must return an array/);
});

test('a call that fails for good names its record, briefly', async () => {
  const sc = await newContext();
  const record = { id: 'doc-7', ...Object.fromEntries(upTo(500).map((n) => [`field${n}`, 'long '.repeat(500)])) };
  const { message, cause } = await failureOf(
    sc
      .parallelize([record])
      .mapAsync(() => refuse({ status: 500 }))
      .count(),
  );
  expect([message, cause.status]).toEqual([expect.stringMatching(/refused \(The record was \{ id: 'doc-7'/), 500]);
  expect(message.length).toBeLessThan(400);
});

test('maxCalls counts the records or batches of one job, and not their retries', async () => {
  const sc = await newContext();
  const { note, take } = newJournal();
  const seen = new Set();
  const failsOnce = (batch) => (seen.has(batch[0]) ? batch : seen.add(batch[0]) && refuse());
  const batches = sc.range(0, 12, 1, 2).mapBatches(failsOnce, { size: 3, retries: 1, maxCalls: 4 });
  expect([await batches.count(), await batches.count()]).toEqual([12, 12]);
  const limited = sc.range(0, 100, 1, 4).mapAsync(note, { maxCalls: 10, onError: String });
  expect([(await failureOf(limited.count())).code, take().length]).toEqual(['CALL_LIMIT', 10]);
  expect(await limited.take(10)).toEqual(upTo(10));
});

test('limits and a memo cost a named checkpoint nothing', async () => {
  const sc = await newContext();
  await sc.setCheckpointDir(newFolder());
  const { note, take } = newJournal();
  const run = (options) => sc.range(0, 4).mapAsync(note, options).checkpoint({ name: 'paid' }).count();
  await run({});
  await run({ memo: 'm', rate: { calls: 1, perMs: 9 }, timeoutMs: 9, retryIf: Boolean, maxCalls: 0, onError: String });
  expect(take()).toHaveLength(4);
});

test.each([
  [{ rate: 5 }, /rate takes an object of options: calls, perMs/],
  [{ rate: { calls: 5 } }, /rate\.perMs must be/],
  [{ rate: { calls: 0, perMs: 1 } }, /rate\.calls must be/],
  [{ timeoutMs: 0 }, /timeoutMs must be/],
  [{ maxCalls: -1 }, /maxCalls must be/],
  [{ retryIf: true }, /retryIf must be a function/],
  [{ onError: 'skip' }, /onError must be a function/],
  [{ memo: true }, /memo must be a name/],
  [{ memo: '../up' }, /not a path/],
  [{ memo: { name: 'm', key: 'id' } }, /memo\.key must be a function/],
  [{ memo: { name: 'm', onChange: 'ignore' } }, /'fail', 'recompute', 'keep'/],
  [{ memo: { name: 'm', ttlMs: 5 } }, /no option "ttlMs"/],
])('the options %j are refused at the call', async (options, message) => {
  const numbers = (await newContext()).range(0, 1);
  expect(() => numbers.mapAsync(String, options)).toThrow(message);
});
