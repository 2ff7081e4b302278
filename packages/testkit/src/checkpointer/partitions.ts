import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { assertBytes, assertRejectsWith, bytesOf, chunksOf, collect, failing, MiB, pausing } from '../bytes.js';
import type { Checks } from '../run.js';
import type { Fixture } from './fixture.js';

const fingerprint = 'abc-123';

export const partitionChecks: Checks<Fixture> = {
  async 'a partition reads back in a later application, also an empty one'({ open, name }) {
    const writer = await open({ executorId: '0' });
    const contents = [0, 1, 2 * MiB + 1].map((size) => randomBytes(size));
    const receipts = await Promise.all(
      contents.map((bytes, partition) => writer.write({ name, partition }, chunksOf(bytes))),
    );
    await writer.close();
    const reader = await open();
    for (const [partition, receipt] of receipts.entries()) {
      assertBytes(await bytesOf(reader.read(receipt)), contents[partition], `Partition ${partition}`);
    }
  },

  async 'a receipt is plain JSON, with the size and CRC-32 of the bytes'({ open, name }) {
    const bytes = randomBytes(1000);
    async function* chunks() {
      yield* chunksOf(bytes, 300);
      yield new Uint8Array(0);
    }
    const receipt = await (await open()).write({ name, partition: 0 }, chunks());
    assert.deepEqual(JSON.parse(JSON.stringify(receipt)), receipt);
    assert.deepEqual([typeof receipt.key, receipt.size, receipt.checksum], ['string', 1000, crc32(bytes)]);
  },

  async 'writes to the same slot stay apart, also from racing applications'({ open, name }) {
    const [one, other] = [await open(), await open()];
    const write = (store: typeof one, index: number) =>
      store.write({ name, partition: 0, fingerprint }, chunksOf(`attempt ${index}`, 2));
    const receipts = await Promise.all([one, one, other, other].map(write));
    assert.equal(new Set(receipts.map(({ key }) => key)).size, 4, 'Two writes were given the same key.');
    for (const [index, receipt] of receipts.entries()) {
      assertBytes(await bytesOf(one.read(receipt)), `attempt ${index}`, `Attempt ${index}`);
    }
    const found = await one.find(name, fingerprint);
    assert.deepEqual(found, receipts.find(({ key }) => key === found?.key) ?? 'one of the receipts');
  },

  async 'find gives the last whole write with a fingerprint, at any position'({ open, name }) {
    const [writer, finder] = [await open(), await open()];
    assert.equal(await finder.find(name, fingerprint), undefined);
    for (const partition of [3, 0]) {
      const receipt = await writer.write({ name, partition, fingerprint }, chunksOf(`at ${partition}`));
      assert.deepEqual(await finder.find(name, fingerprint), receipt);
    }
    assert.equal(await finder.find(name, 'abc'), undefined);
  },

  async 'names stay apart, also by case, and may be any valid name'({ open, name }) {
    const store = await open();
    const names = [name, name.toUpperCase(), `${name}-2`, `${name} é.日本:@+=_`, name.padEnd(80, 'X')];
    const longest = 'f'.repeat(200);
    for (const each of names) await store.write({ name: each, partition: 0, fingerprint: longest }, chunksOf(each));
    for (const each of names) {
      const receipt = await store.find(each, longest);
      assertBytes(receipt && (await bytesOf(store.read(receipt))), each, `The partition of "${each}"`);
    }
  },

  async 'fingerprints lists those of one name, once each'({ open, name }) {
    const store = await open();
    assert.deepEqual(await collect(store.fingerprints(name)), []);
    for (const each of ['a', 'a-1', 'a', undefined])
      await store.write({ name, partition: 0, fingerprint: each }, chunksOf('x'));
    await store.write({ name: `${name}-2`, partition: 0, fingerprint: 'b' }, chunksOf('x'));
    assert.deepEqual((await collect(store.fingerprints(name))).sort(), ['a', 'a-1']);
  },

  async 'a write that is unfinished, fails or is cancelled does not affect find'({ open, name }) {
    const store = await open();
    const slot = { name, partition: 0, fingerprint };
    const earlier = await store.write(slot, chunksOf('earlier'));
    const fault = new Error('the task failed');
    await assertRejectsWith(store.write(slot, failing(randomBytes(2 * MiB), fault)), fault, 'write');
    await assertRejectsWith(store.write({ ...slot, fingerprint: 'b' }, failing(randomBytes(9), fault)), fault, 'write');
    const control = new AbortController();
    let midway: unknown;
    const chunks = pausing(randomBytes(9), async () => {
      midway = await store.find(name, fingerprint);
      control.abort(fault);
    });
    await assertRejectsWith(store.write(slot, chunks, { signal: control.signal }), fault, 'write');
    assert.deepEqual([midway, await store.find(name, fingerprint)], [earlier, earlier]);
    assert.equal(await store.find(name, 'b'), undefined);
    assertBytes(await bytesOf(store.read(earlier)), 'earlier', 'The earlier partition');
  },

  async 'read throws CHECKPOINT_DAMAGED if the bytes are missing or differ from the receipt'({ open, name }) {
    const store = await open();
    const receipt = await store.write({ name, partition: 0 }, chunksOf('content'));
    const absent = receipt.key.replace(/\d(?=\D*$)/, (digit) => (digit === '0' ? '1' : '0'));
    const changes = [
      { size: 6 },
      { size: 8 },
      { checksum: (receipt.checksum ^ 1) >>> 0 },
      { key: absent === receipt.key ? `${absent}0` : absent },
    ];
    for (const change of changes) {
      const reading = async () => bytesOf(store.read({ ...receipt, ...change }));
      await assert.rejects(reading, { code: 'CHECKPOINT_DAMAGED' }, `read accepted ${JSON.stringify(change)}.`);
    }
  },
};
