// The example backend in examples/store-postgres, against a real server.
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { checkpointer } from 'afterglow-rdd';
import { AfterglowError } from 'afterglow-rdd/backend';
import { testBlockStore, testCheckpointer } from 'afterglow-rdd/testkit';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { postgresStore } from '../../examples/store-postgres/src/index.js';
import { chunksOf, collect, digest, MIB, mebibytes, textOf } from '../support/chunks.mjs';
import { killAll, newContext } from '../support/context.mjs';
import { newJournal } from '../support/files.mjs';
import { newProject, ROOT, runNode } from '../support/programs.mjs';
import { freePort, startPostgres } from '../support/servers.mjs';
import { failureOf, upTo } from '../support/values.mjs';

const server = await startPostgres();
afterAll(() => server.stop());
const { url } = server;

async function open(options: { table?: string; url?: string }) {
  const store = await postgresStore({ url, ...options }).open();
  onTestFinished(() => store.close());
  return store;
}

const rowsIn = async (table: string) => (await server.query(`SELECT FROM ${table}`)).length;

testBlockStore(test, postgresStore({ url }), { outage: () => server.kill().then(() => server.restart) });
testCheckpointer(test, checkpointer(postgresStore({ url, table: 'kit_checkpoints' })));

test('as the off-heap tier, it survives the death of every executor, and is empty after stop', async () => {
  const { note, take } = newJournal();
  const sc = await newContext({ stores: { offHeap: postgresStore({ url, table: 'tier' }) } });
  const rdd = sc.range(0, 4, 1, 4).map(note).persist('OFF_HEAP');
  await rdd.count();
  await killAll(sc);
  expect([await rdd.collect(), take()]).toEqual([upTo(4), upTo(4).map(String)]);
  await sc.stop();
  expect([await rowsIn('tier'), await rowsIn('tier_chunks')]).toEqual([0, 0]);
});

test('with --config, the commands look after its checkpoints and caches, also through layers', async () => {
  const project = newProject({
    'afterglow.config.mjs': `
      import { checkpointer } from 'afterglow-rdd';
      import { compressed, encrypted } from 'afterglow-rdd/layers';
      import { postgresStore } from ${JSON.stringify(join(ROOT, 'examples/store-postgres/src/index.js'))};
      const key = () => Buffer.alloc(32, 7);
      const store = (table) => compressed(encrypted(postgresStore({ url: ${JSON.stringify(url)}, table }), { key }));
      export default { stores: { offHeap: store('cli_caches') }, checkpointer: checkpointer(store('cli_checkpoints')) };`,
    'job.mjs': `
      import { createContext } from 'afterglow-rdd';
      import options from './afterglow.config.mjs';
      const sc = await createContext(options);
      const features = sc.range(0, 100, 1, 2).persist('MEMORY_AND_OFF_HEAP', { name: 'features' });
      await features.map((n) => 2 * n).checkpoint({ name: 'doubled' }).count();
      await sc.stop();`,
  });
  const afterglow = async (...words: string[]) => {
    const args = [join(ROOT, 'dist/bin.js'), ...words, '--json', '--config', 'afterglow.config.mjs'];
    return JSON.parse((await runNode(project, args)).stdout);
  };
  await runNode(project, ['job.mjs']);

  expect(await afterglow('checkpoints', 'verify')).toMatchObject([{ name: 'doubled', problems: [] }]);
  expect(await afterglow('caches', 'list')).toMatchObject([{ name: 'features', partitions: 2 }]);
  await afterglow('caches', 'remove', 'features');
  await afterglow('checkpoints', 'prune', '--older-than', '0', '--grace', '0');
  expect([await rowsIn('cli_caches'), await rowsIn('cli_checkpoints')]).toEqual([0, 0]);
});

test('a second context reuses a named checkpoint', async () => {
  const { note, take } = newJournal();
  for (const computed of [['0', '1', '2'], []]) {
    const sc = await newContext({ checkpointer: checkpointer(postgresStore({ url, table: 'checkpoints' })) });
    const rdd = sc.range(0, 3, 1, 3).map(note).checkpoint({ name: 'numbers' });
    expect([await rdd.collect(), take()]).toEqual([upTo(3), computed]);
    expect(rdd.getCheckpointFile()).toMatch(/^postgres:\/\/127\.0\.0\.1:\d+\/postgres\/checkpoints\//);
    await sc.stop();
  }
});

test('many may be the first to open it', async () => {
  const stores = await Promise.all(upTo(6).map(() => open({ table: 'order' }))); // A word of SQL, too.
  await stores[0].put('block', chunksOf('content'));
  expect(await textOf(await stores[5].get('block'))).toBe('content');
});

test('more puts than it has connections can each be fed by a get', async () => {
  const store = await open({ table: 'copies' });
  await store.put('original', mebibytes(2));
  const readers = await Promise.all(upTo(9).map(() => store.get('original')));
  await Promise.all(readers.map((reader, index) => store.put(`copy-${index}`, reader)));
  expect(await digest(await store.get('copy-8'))).toBe(await digest(mebibytes(2)));
});

test('getRange gives the bytes asked for, within a row, across rows and past the end', async () => {
  const store = await open({ table: 'ranges' });
  const bytes = randomBytes(MIB + 10);
  await store.put('block', chunksOf(bytes));
  for (const start of [0, 5, MIB / 2 - 1, MIB / 2, MIB + 9, MIB + 10, 2 ** 40]) {
    for (const end of [start + 1, start + MIB / 2, Number.MAX_SAFE_INTEGER]) {
      const range = Buffer.concat(await collect(await store.getRange('block', start, end)));
      expect(range.equals(bytes.subarray(start, end)), `${start} to ${end}`).toBe(true);
    }
  }
  expect(await store.getRange('absent', 0, 1)).toBeUndefined();
});

test('an overwrite has a later time, spares the reader of a small block, and fails that of a large one', async () => {
  const store = await open({ table: 'overwrites' });
  const modified = async () => (await collect(store.list('block')))[0].modifiedMs;
  await store.put('block', chunksOf('small'));
  const [small, before] = [await store.get('block'), await modified()];
  await store.put('block', mebibytes(1));
  const large = await store.get('block');
  await store.put('block', mebibytes(1, 1));
  expect(await modified()).toBeGreaterThan(before);
  expect(await textOf(small)).toBe('small');
  await expect(collect(large)).rejects.toMatchObject({ code: 'BLOCK_DAMAGED' });
  for (const pattern of ['%', 'b%', 'b_']) expect(await collect(store.list(pattern))).toEqual([]);
  expect(await rowsIn('overwrites_chunks')).toBe(2);
});

test('a draft is dropped once it is a day old, and its writer is told', async () => {
  const store = await open({ table: 'drafts' });
  await store.put('block', chunksOf('earlier'));
  async function* slowly() {
    yield* mebibytes(1);
    await open({ table: 'drafts' });
    expect(await rowsIn('drafts_chunks')).toBe(3);
    await server.query("UPDATE drafts SET modified = now() - interval '25 hours'");
    await open({ table: 'drafts' });
  }
  await expect(store.put('block', slowly())).rejects.toMatchObject({ code: 'STORE_FAILED' });
  expect([await textOf(await store.get('block')), await rowsIn('drafts_chunks')]).toEqual(['earlier', 1]);
});

test('closing answers the calls that wait for a connection', async () => {
  const store = await open({ table: 'closing' });
  const reads = Promise.all(upTo(20).map(() => store.get('absent')));
  await store.close();
  expect(await reads).toHaveLength(20);
});

test("its errors count as Afterglow's, and neither they nor its location show the password", async () => {
  const wrong = url.replace('afterglow-secret', 'wrong-secret');
  const cases = [
    ['STORE_REFUSED', { url: wrong }],
    ['STORE_REFUSED', { url: `${url}_absent` }],
    ['STORE_UNAVAILABLE', { url: `postgres://me@127.0.0.1:${await freePort()}/db?password=my-secret` }],
    ['INVALID_ARGUMENT', { url: 'postgres://me:12/my-secret@127.0.0.1/db' }],
    ['INVALID_ARGUMENT', { url: undefined }],
    ['INVALID_ARGUMENT', { table: 'two words' }],
    ['INVALID_ARGUMENT', { tabel: 'blocks' }],
  ] as const;
  for (const [code, options] of cases) {
    const error = await failureOf(open(options));
    expect([error instanceof AfterglowError, error.code]).toEqual([true, code]);
    expect(inspect(error, { depth: 5 })).not.toContain('-secret');
  }
  expect(postgresStore({ url: `${wrong}?password=x` }).location).toBe(
    `postgres://${new URL(url).host}/postgres/afterglow_blocks`,
  );
});
