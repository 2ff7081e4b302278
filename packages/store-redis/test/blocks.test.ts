import { readFile } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { chunksOf, collect, digest, MIB, mebibytes, textOf } from '../../../test/support/chunks.mjs';
import { open, privateRedis, runProgram } from './support.js';

const stored = (key: string) => `afterglow:v1:{${key}}`;

test('version 1 of the stored layout is read, and is what is written', async () => {
  const { key, fields } = JSON.parse(await readFile(new URL('fixtures/stored/block-v1.json', import.meta.url), 'utf8'));
  const server = await privateRedis();
  const store = await open({ url: server.url });
  await server.command('hset', key, ...Object.entries(fields).flat());

  expect(await textOf(await store.get('app/rdd-1/0'))).toBe('purple cow');
  expect(await collect(store.list(''))).toEqual([{ key: 'app/rdd-1/0', size: 10, modifiedMs: 1700000000000 }]);
  await store.put('new', mebibytes(1));
  expect((await server.command('hkeys', stored('new'))).sort()).toEqual(Object.keys(fields).sort());
});

test('a block expires after its ttl unless it is touched, and one without a ttl never does', async () => {
  const server = await privateRedis();
  const store = await open({ url: server.url });
  await store.put('kept', mebibytes(2));
  await store.put('renewed', mebibytes(2), { ttlMs: 100_000 });
  await store.touch?.(['renewed', 'absent'], 600_000);
  await store.put('dropped', mebibytes(2), { ttlMs: 50 });

  await expect.poll(() => store.get('dropped'), { timeout: 20_000 }).toBeUndefined();
  expect(await server.command('pttl', stored('renewed'))).toBeGreaterThan(100_000);
  expect(await digest(await store.get('renewed'))).toBe(await digest(mebibytes(2)));
  expect(await server.command('pttl', stored('kept'))).toBe(-1);
  expect(await server.command('dbsize')).toBe(2);
});

test('the chunks of a writer that died are invisible and expire, also without a ttl', async () => {
  const server = await privateRedis();
  await runProgram(
    { url: server.url },
    `await store.put('half', (async function* () {
      yield Buffer.alloc(${8 * MIB});
      process.exit(0);
    })());`,
  );
  const store = await open({ url: server.url });
  const [, left] = await server.command('scan', 0);

  expect(left).toHaveLength(1);
  expect(await server.command('pttl', left[0])).toBeGreaterThan(0);
  expect(await store.get('half')).toBeUndefined();
  expect(await collect(store.list(''))).toEqual([]);
});

test('a failed put and a delete free their memory at once', async () => {
  const server = await privateRedis();
  const store = await open({ url: server.url });
  const fault = new Error('source failed');
  async function* failing() {
    yield* mebibytes(6);
    throw fault;
  }
  await expect(store.put('failed', failing())).rejects.toBe(fault);
  await store.put('deleted', mebibytes(3));
  await store.delete('deleted');
  expect(await server.command('dbsize')).toBe(0);
});

test('a reader finishes the block it began, however often that is replaced', async () => {
  const store = await open({ url: (await privateRedis()).url });
  await store.put('block', mebibytes(6));
  const reader = await store.get('block');
  await store.put('block', mebibytes(2, 100));
  await store.put('block', chunksOf('small'));

  expect(await digest(reader)).toBe(await digest(mebibytes(6)));
  expect(await textOf(await store.get('block'))).toBe('small');
});

test('a block that lost a chunk is a miss, and damage to a reader that had begun', async () => {
  const server = await privateRedis();
  const store = await open({ url: server.url });
  await store.put('block', mebibytes(3));
  const reader = await store.get('block');
  await server.command('hdel', stored('block'), '4');

  expect(await store.get('block')).toBeUndefined();
  expect(await collect(store.list(''))).toEqual([]);
  await expect(collect(reader)).rejects.toMatchObject({ code: 'BLOCK_DAMAGED' });
});

test('stores with different key prefixes do not see each other, whatever characters those hold', async () => {
  const { url } = await privateRedis();
  const [starred, plain] = [await open({ url, keyPrefix: '[a]*' }), await open({ url, keyPrefix: 'a:' })];
  await starred.put('one', chunksOf('1'));
  await plain.put('two', chunksOf('2'));

  expect(await collect(starred.list(''))).toMatchObject([{ key: 'one' }]);
  expect(await collect(plain.list('*'))).toEqual([]);
  expect(await plain.get('one')).toBeUndefined();
});

test('a block over 512 MB streams in and out without being held whole', async () => {
  const server = await privateRedis({ args: ['--maxmemory', '1500mb'] });
  const printed = await runProgram(
    { url: server.url },
    `const { createHash } = await import('node:crypto');
    const [sent, got] = [createHash('sha1'), createHash('sha1')];
    await store.put('large', (async function* () {
      for (let index = 0; index < 600; index++) {
        const chunk = Buffer.alloc(${MIB}, 'chunk ' + index);
        sent.update(chunk);
        yield chunk;
      }
    })());
    for await (const chunk of await store.get('large')) got.update(chunk);
    console.log(JSON.stringify([sent.digest('hex'), got.digest('hex'), process.resourceUsage().maxRSS * 1024]));`,
  );
  const [sent, got, peakBytes] = JSON.parse(printed);
  expect(got).toBe(sent);
  expect(peakBytes).toBeLessThan(600 * MIB);
}, 180_000);

test('a range costs Redis about its own bytes, also across the edge of a chunk', async () => {
  const server = await privateRedis();
  const store = await open({ url: server.url });
  const whole = Buffer.concat(await collect(mebibytes(3)));
  await store.put('block', chunksOf(whole));
  const sent = async () => Number(/total_net_output_bytes:(\d+)/.exec(await server.command('info', 'stats'))[1]);
  const before = await sent();
  for (const [start, end] of [
    [5, 1005],
    [MIB - 500, MIB + 500],
    [3 * MIB - 10, 4 * MIB],
  ]) {
    const range = Buffer.concat(await collect(await store.getRange('block', start, end)));
    expect(range).toEqual(whole.subarray(start, end));
  }
  expect((await sent()) - before).toBeLessThan(20_000);
});
