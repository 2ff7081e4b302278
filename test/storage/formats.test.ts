import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { crc32 } from 'node:zlib';
import { checkpointer, createContext, diskStore } from 'afterglow-rdd';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { newFolder } from '../support/files.mjs';
import { failureOf, upTo } from '../support/values.mjs';
import { exception, irregular, regular } from './stored-records.mjs';

const VERSIONS = [1, 2];
const fixtureOf = (version) => fileURLToPath(new URL(`../fixtures/stored/version-${version}`, import.meta.url));

async function start(version, wrap = (opened) => opened) {
  const dir = newFolder();
  cpSync(fixtureOf(version), dir, { recursive: true });
  const inner = checkpointer(diskStore({ dir, durable: true }));
  const sc = await createContext({
    executors: 'inline',
    checkpointer: { name: 'fixture', open: async (site) => wrap(await inner.open(site)) },
  });
  onTestFinished(() => sc.stop());
  return sc;
}

/** A context whose first partition is whatever is in `file`, with no checksum of the checkpointer's in the way. */
const startReading = (version, file) =>
  start(version, (opened) => ({
    load: async (location) => {
      const manifest = await opened.load(location);
      return { ...manifest, partitions: manifest.partitions.slice(0, 1) };
    },
    read: async function* () {
      yield readFileSync(file);
    },
    close: () => opened.close(),
  }));

async function firstBlock(version) {
  const dir = fixtureOf(version);
  const opened = await checkpointer(diskStore({ dir, durable: true })).open({
    appId: 'test',
    executorId: 'driver',
  });
  return readFileSync(`${dir}/${(await opened.load('fixture')).partitions[0].key}`);
}

test.each(VERSIONS)('a checkpoint with blocks of version %i opens whole, and by field', async (version) => {
  expect((await firstBlock(version)).readUInt16LE(4)).toBe(version);
  const stored = (await start(version)).checkpointFile('fixture');
  const [rows, others, buoys] = await stored.glom().collect();
  expect(rows).toStrictEqual(upTo(40).map(regular));
  expect(others).toStrictEqual(irregular());
  expect(buoys.map((buoy) => buoy.doubled())).toEqual(upTo(10).map((n) => 2 * n));
  expect(await stored.collect()).toEqual([...rows, ...others, ...buoys]);
  expect(await stored.flatMap(({ pair, depth }) => (pair ? [pair[0]] : depth >= 0 ? [depth] : [])).collect()).toEqual([
    ...upTo(40),
    ...upTo(10),
  ]);
});

test('a stored DOMException opens whole', async () => {
  const stored = await (await start(1)).checkpointFile('exception').first();
  expect(stored).toBeInstanceOf(DOMException);
  expect([stored.name, stored.message]).toEqual([exception().name, exception().message]);
});

test('a block of a newer version is refused by name', async () => {
  const block = await firstBlock(2);
  block.writeUInt16LE(3, 4);
  block.writeUInt32LE(crc32(block.subarray(0, 6)), 6);
  const sc = await startReading(2, `${newFolder({ block })}/block`);
  expect(await failureOf(sc.checkpointFile('fixture').count())).toMatchObject({
    code: 'FORMAT_UNSUPPORTED',
    message: expect.stringMatching(/version 3.*Upgrade/),
  });
});

test.each(VERSIONS)('any damage to a block of version %i is an error', async (version) => {
  const block = await firstBlock(version);
  const file = `${newFolder()}/block`;
  const rdd = (await startReading(version, file)).checkpointFile('fixture');
  const edit = fc.record({
    at: fc.oneof(fc.nat(40), fc.nat(block.length)),
    removed: fc.nat(9),
    added: fc.uint8Array({ maxLength: 9 }),
    cut: fc.boolean(),
  });
  const property = fc.asyncProperty(edit, async ({ at, removed, added, cut }) => {
    const damaged = Buffer.concat([block.subarray(0, at), added, block.subarray(cut ? block.length : at + removed)]);
    fc.pre(!damaged.equals(block));
    writeFileSync(file, damaged);
    expect((await failureOf(rdd.count())).code).toBe('CHECKPOINT_DAMAGED');
  });
  await fc.assert(property, { seed: 20_261_225, numRuns: 500 });
});
