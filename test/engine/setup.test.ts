import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { executorIds, killAll, newContext, runtime } from '../support/context.mjs';
import { newFolder } from '../support/files.mjs';
import { price, setFee, settings } from '../support/settings.mjs';

const testOnThreads = runtime === 'threads' ? test : () => {};

test('setup runs once in each executor before its first task, also in one that takes the place of another', async () => {
  const log = join(newFolder(), 'log');
  const key = Symbol.for('setup.test');
  onTestFinished(() => delete globalThis[key]);
  const sc = await newContext({
    async setup() {
      await setTimeout(5);
      globalThis[Symbol.for('setup.test')] = 5;
      appendFileSync(log, '.');
    },
  });
  const executors = executorIds(sc).length;
  const scaled = sc.range(1, 5, 1, 4).map((n) => n * globalThis[Symbol.for('setup.test')]);
  expect(await scaled.collect()).toEqual([5, 10, 15, 20]);
  await killAll(sc);
  expect(await scaled.collect()).toEqual([5, 10, 15, 20]);
  await expect.poll(() => readFileSync(log, 'utf8').length).toBe(2 * executors);
  expect(sc.warnings).toEqual([]);
});

test('a setup that fails is one error, with its cause', async () => {
  const setup = async () => Promise.reject(new RangeError('no rates'));
  const error = await newContext({ setup }).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'USER_CODE', message: expect.stringMatching(/setup failed: no rates/) });
  expect(error.cause).toBeInstanceOf(RangeError);
});

test('a setup that cannot travel is refused, naming the variable', async () => {
  const pending = Promise.resolve();
  await expect(newContext({ setup: () => pending })).rejects.toMatchObject({
    code: 'NOT_TRANSFERABLE',
    message: expect.stringMatching(/given as setup.*"pending"/),
  });
});

testOnThreads('a setup that fails in a replacement fails the jobs', async () => {
  const broken = join(newFolder(), 'broken');
  const sc = await newContext({
    executors: 1,
    setup() {
      if (existsSync(broken)) throw new Error('no rates');
    },
  });
  writeFileSync(broken, '');
  await killAll(sc);
  await expect(sc.range(0, 1).count()).rejects.toMatchObject({ code: 'USER_CODE', cause: { message: 'no rates' } });
});

testOnThreads('a setup that ends its executor is not run for ever', async () => {
  const blamed = { code: 'USER_CODE', message: expect.stringContaining('setup seems to end its executor') };
  await expect(newContext({ executors: 1, setup: () => process.exit(1) })).rejects.toMatchObject(blamed);

  const broken = join(newFolder(), 'broken');
  const setup = () => void setInterval(() => existsSync(broken) && process.exit(1), 20);
  const sc = await newContext({ executors: 1, setup });
  writeFileSync(broken, '');
  await expect.poll(() => executorIds(sc)).toEqual([]);
  await expect(sc.range(0, 1).count()).rejects.toMatchObject(blamed);
});

test("under a test runner, setup configures the project's modules as it does under Node", async () => {
  const setup = () => {
    settings.rate = 5;
    setFee(2);
  };
  const sc = await newContext({ setup });
  const one = sc.range(1, 2);
  expect(await one.map((n) => n * settings.rate).collect()).toEqual([5]);
  expect(await one.map(price).collect()).toEqual([7]);
  expect(sc.warnings).toEqual([]);
});
