import { diskStore } from 'afterglow-rdd';
import { wrapStore } from 'afterglow-rdd/backend';
import { redisStore } from 'afterglow-rdd/redis';
import { expect, onTestFinished, test } from 'vitest';
import { folderStore } from '../../examples/custom-backend.mjs';
import { startCluster } from '../support/cluster.mjs';
import { newContext } from '../support/context.mjs';
import { newFolder, newJournal } from '../support/files.mjs';
import { upTo } from '../support/values.mjs';

const shuffled = (sc) =>
  sc
    .range(0, 20_000, 1, 2)
    .map((n) => [n, `${n}`.padEnd(100, 'x')])
    .partitionBy(8)
    .map(([n]) => n)
    .sum();
const SUM = 199_990_000;

/** Notes how many bytes pass through each method. */
function metered(backend, { note }) {
  async function* noting(method, chunks) {
    for await (const chunk of chunks) {
      note(`${method} ${chunk.length}`);
      yield chunk;
    }
  }
  const reading = async (method, read) => (await read) && noting(method, await read);
  return wrapStore(backend, (store) => ({
    put: (key, chunks, options) => store.put(key, noting('put', chunks), options),
    get: (...given) => reading('get', store.get(...given)),
    getRange: (...given) => reading('getRange', store.getRange(...given)),
  }));
}

function expectEachByteReadOnce(journal) {
  const bytes = { put: 0, get: 0, getRange: 0 };
  for (const [method, count] of journal.take().map((line) => line.split(' '))) bytes[method] += Number(count);
  expect(bytes.put).toBeGreaterThan(2_000_000);
  expect(bytes.get + bytes.getRange).toBe(bytes.put);
}

test('reducers read only their own part of shuffle output on disk', async () => {
  const journal = newJournal();
  const sc = await newContext({ stores: { disk: metered(diskStore({ dir: newFolder() }), journal) }, budget: 100_000 });
  expect(await shuffled(sc)).toBe(SUM);
  expectEachByteReadOnce(journal);
});

test("a cluster's reducers read only their own part of the exchange", async () => {
  const cluster = await startCluster({ workers: 1 });
  onTestFinished(() => cluster.stop());
  const journal = newJournal();
  const exchange = metered(redisStore({ url: cluster.url }), journal);
  const sc = await newContext({ executors: cluster.executors({ exchange }) });
  expect(await shuffled(sc)).toBe(SUM);
  expectEachByteReadOnce(journal);
  await sc.stop();
});

test('a store without getRange is read from the start', async () => {
  const sc = await newContext({ stores: { disk: folderStore(newFolder()) }, budget: 100_000 });
  expect([await shuffled(sc), sc.warnings]).toEqual([SUM, []]);
});

test('a wrapper that changes the bytes, and passes getRange through by spreading, still works', async () => {
  const backend = diskStore({ dir: newFolder() });
  async function* inverted(chunks) {
    for await (const chunk of chunks) yield Uint8Array.from(chunk, (byte) => ~byte);
  }
  const disk = {
    ...backend,
    async open(site) {
      const store = await backend.open(site);
      const methods = ['getRange', 'delete', 'list', 'close'].map((name) => [name, store[name].bind(store)]);
      return {
        ...Object.fromEntries(methods),
        put: (key, chunks, options) => store.put(key, inverted(chunks), options),
        get: (key) => store.get(key).then((chunks) => chunks && inverted(chunks)),
      };
    },
  };
  const sc = await newContext({ stores: { disk }, budget: 100_000 });
  for (const _ of upTo(2)) expect([await shuffled(sc), sc.warnings]).toEqual([SUM, []]);
});
