import { inspect } from 'node:util';
import { createContext, diskStore, memoryStore, resolveTiers, StorageLevel } from 'afterglow-rdd';
import { expect, test } from 'vitest';

test("levels have Spark's fields and words", () => {
  expect(StorageLevel.OFF_HEAP).toMatchObject({
    useDisk: false,
    useMemory: false,
    useOffHeap: true,
    deserialized: false,
    replication: 1,
  });
  expect(StorageLevel.MEMORY_AND_DISK_SER_2.description).toBe('Disk Memory Serialized 2x Replicated');
  expect(String(new StorageLevel(false, true, false, true))).toBe('MEMORY_ONLY');
  expect(String(new StorageLevel(true, false, false, false, 5))).toBe('StorageLevel(Disk Serialized 5x Replicated)');
  expect(() => new StorageLevel(true, false, false, false, 0)).toThrow('replication');
});

test('a level resolves to its tiers in order, or names the package that is missing', () => {
  const stores = { memory: memoryStore(), disk: diskStore() };
  expect(resolveTiers('MEMORY_AND_DISK', stores)).toEqual([
    { slot: 'memory', form: 'objects' },
    { slot: 'disk', form: 'bytes' },
  ]);
  expect(resolveTiers(StorageLevel.NONE, {})).toEqual([]);
  expect(() => resolveTiers('MEMORY_ONLY', {})).toThrow('@afterglow/store-memory');
});

test.each([
  [{ threads: 2 }, /no option "threads".*executors/],
  [{ executors: 0 }, /executors must be/],
  [{ executors: 'many' }, /'inline'/],
  [{ maxTaskAttempts: -1 }, /maxTaskAttempts/],
  [{ executorMemory: '-1GiB' }, /executorMemory/],
  [{ stores: { redis: {} } }, /no option "redis"/],
  [{ stores: { disk: diskStore } }, /stores\.disk/],
  [{ stores: { offHeap: diskStore() } }, /all executors share/],
  [{ checkpointer: diskStore({ dir: '.', durable: true }) }, /checkpointer\(store\)/],
  [{ serializer: { name: 'half', encode() {} } }, /decode/],
])('createContext refuses %o', async (options, message) => {
  await expect(createContext(options)).rejects.toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.stringMatching(message),
  });
});

test('bad arguments are refused at the call', async () => {
  const sc = await createContext({ executors: 'inline' });
  const rdd = sc.range(0, 3);
  const calls = [
    [() => sc.range(0, 3, 0), /step/],
    [() => sc.parallelize(3), /iterable/],
    [() => sc.parallelize([1], -1), /partitions/],
    [() => sc.textFile('a', { partition: 2 }), /no option "partition"/],
    [() => sc.textFile('a', { encoding: 'klingon' }), /encoding/],
    [() => rdd.persist('MEMORY'), /MEMORY_ONLY/],
    [() => rdd.persist('DISK_ONLY', { name: 'kept' }), /OFF_HEAP/],
    [() => rdd.sample(false, 2), /fraction/],
    [() => rdd.mapAsync(String, { concurrency: 0 }), /concurrency/],
    [() => rdd.union([1]), /an RDD/],
    [() => rdd.repartition(2e6), /1000000/],
    [() => memoryStore({ maxBytes: -1 }), /maxBytes/],
  ];
  for (const [call, message] of calls) expect(call).toThrow(message);
  await expect(rdd.take(-1)).rejects.toThrow('count');
  await expect(sc.killExecutor('9')).rejects.toThrow("'0'");
  await sc.stop();
});

test('a level prints under the name of its class', () => {
  expect(inspect(StorageLevel.NONE)).toMatch(/^StorageLevel \{/);
});
