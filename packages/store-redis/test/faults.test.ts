import { expect, test, vi } from 'vitest';
import { chunksOf, collect, digest, mebibytes, textOf } from '../../../test/support/chunks.mjs';
import { compute, open, privateRedis, runProgram } from './support.js';

const UNAVAILABLE = { code: 'STORE_UNAVAILABLE' };
const eventually = (check: () => Promise<unknown>) => vi.waitFor(check, { timeout: 20_000 });

test('a killed Redis is an outage and not a miss, and is used again once it is back', async () => {
  const server = await privateRedis();
  const store = await open({ url: server.url });
  await store.put('block', mebibytes(8));
  const reader = await store.get('block');
  await server.kill();

  await expect(collect(reader)).rejects.toMatchObject(UNAVAILABLE);
  await expect(store.get('block')).rejects.toMatchObject(UNAVAILABLE);
  await expect(store.put('block', mebibytes(8))).rejects.toMatchObject(UNAVAILABLE);
  await expect(collect(store.list(''))).rejects.toMatchObject(UNAVAILABLE);

  await server.restart();
  await eventually(() => store.put('block', chunksOf('back')));
  expect(await textOf(await store.get('block'))).toBe('back');
});

test('a frozen Redis costs one timeout, after which calls fail at once until it thaws', async () => {
  const server = await privateRedis();
  const store = await open({ url: server.url, commandTimeout: 500 });
  await eventually(() => store.put('block', chunksOf('still here')));
  server.freeze();

  await Promise.all([
    expect(store.get('block')).rejects.toMatchObject(UNAVAILABLE),
    expect(store.put('other', mebibytes(20))).rejects.toMatchObject(UNAVAILABLE),
  ]);
  const nextTurn = new Promise((resolve) => setImmediate(resolve, 'waited'));
  await expect(Promise.race([store.get('block'), nextTurn])).rejects.toMatchObject(UNAVAILABLE);

  server.thaw();
  await eventually(async () => expect(await textOf(await store.get('block'))).toBe('still here'));
});

test('a put to a frozen Redis can be cancelled without waiting for it', async () => {
  const server = await privateRedis();
  const store = await open({ url: server.url, commandTimeout: 600_000 });
  server.freeze();
  const signal = AbortSignal.timeout(100);
  await expect(store.put('block', mebibytes(20), { signal })).rejects.toMatchObject({ name: 'TimeoutError' });
});

test('a thread that computes for longer than the timeouts does not take Redis for dead', async () => {
  const { url } = await privateRedis();
  const [hasty] = await Promise.all([open({ url, commandTimeout: 1500, connectTimeout: 1500 }), compute(1800)]);
  await Promise.all([hasty.put('block', mebibytes(6)), compute(1800)]);
  expect(await digest(await (await open({ url })).get('block'))).toBe(await digest(mebibytes(6)));
});

test('a connection that Redis closed while it was idle is replaced without an error', async () => {
  const server = await privateRedis();
  const store = await open({ url: server.url });
  await store.put('block', chunksOf('kept'));
  await server.command('client', 'kill', 'type', 'normal');
  await server.command('ping');
  expect(await textOf(await store.get('block'))).toBe('kept');
});

test('a flush is a miss afterwards, damage in mid-read, and a failure in mid-write', async () => {
  const server = await privateRedis();
  const store = await open({ url: server.url });
  await store.put('block', mebibytes(8));
  const reader = await store.get('block');
  async function* flushedHalfway() {
    yield* mebibytes(8);
    await server.command('flushall');
    yield* mebibytes(1);
  }

  await expect(store.put('torn', flushedHalfway())).rejects.toMatchObject({ code: 'STORE_FULL' });
  await expect(collect(reader)).rejects.toMatchObject({ code: 'BLOCK_DAMAGED' });
  expect(await store.get('block')).toBeUndefined();
  expect(await server.command('dbsize')).toBe(0);
});

test('a full Redis refuses puts, and still reads, lists, renews and deletes', async () => {
  const server = await privateRedis({ args: ['--maxmemory', '16mb'] });
  const store = await open({ url: server.url });
  await store.put('block', chunksOf('earlier'));
  await expect(store.put('block', mebibytes(40))).rejects.toMatchObject({ code: 'STORE_FULL' });

  await server.command('config', 'set', 'maxmemory', '1');
  await expect(store.put('small', chunksOf('x'))).rejects.toMatchObject({ code: 'STORE_FULL' });
  expect(await textOf(await store.get('block'))).toBe('earlier');
  expect(await collect(store.list(''))).toMatchObject([{ key: 'block' }]);
  await store.touch?.(['block'], 60_000);
  await store.delete('block');
  expect(await server.command('dbsize')).toBe(0);
});

test('a Redis that evicts gives whole blocks or misses, and keeps no remains', async () => {
  const server = await privateRedis({ args: ['--maxmemory', '32mb', '--maxmemory-policy', 'allkeys-lru'] });
  const store = await open({ url: server.url });
  for (let index = 0; index < 30; index++) {
    await store.put(`b${index}`, mebibytes(2, index)).catch((error) => expect(error.code).toBe('STORE_FULL'));
  }
  await server.command('config', 'set', 'maxmemory', '0');

  let hits = 0;
  for (let index = 0; index < 30; index++) {
    const block = await store.get(`b${index}`);
    if (!block) continue;
    expect(await digest(block)).toBe(await digest(mebibytes(2, index)));
    hits++;
  }
  expect(hits).toBeGreaterThan(0);
  expect(hits).toBeLessThan(30);
  expect(await server.command('dbsize')).toBe(hits);
});

test('a process lives while its calls wait, and ends with a store left open', async () => {
  const server = await privateRedis();
  await server.command('client', 'pause', 1500, 'write');
  const program = `store.put('a', (async function* () { yield Buffer.from('x'); })()).then(() => console.log('put'));`;
  expect(await runProgram({ url: server.url }, program)).toBe('put');
});

test('a process ends while its store is waiting for Redis to come back', async () => {
  const server = await privateRedis();
  const [, pid] = /process_id:(\d+)/.exec(await server.command('info', 'server')) ?? [];
  const program = `process.kill(${pid}, 'SIGSTOP'); await store.get('a').catch(({ code }) => console.log(code));`;
  expect(await runProgram({ url: server.url, commandTimeout: 300 }, program)).toBe('STORE_UNAVAILABLE');
});
