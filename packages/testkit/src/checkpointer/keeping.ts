// What a later run depends on.
import assert from 'node:assert/strict';
import { nameToKeySegment } from '@afterglow/core/backend';
import { assertPutsMoveTime } from '../block-store/modified-time.js';
import { assertBytes, bytesOf, chunksOf, collect, readBlock, uniqueId } from '../bytes.js';
import { hugeContent, isAccepted } from '../huge.js';
import { type Checks, NOT_OFFERED } from '../run.js';
import type { Fixture } from './fixture.js';

const TO_LAST =
  'Each executor and each run has its own copy of every variable and module. Have the data on a server or in files before a call resolves.';

export const keepingChecks: Checks<Fixture> = {
  async 'the checkpointer can be copied to an executor, and keeps what another process wrote'({
    open,
    name,
    elsewhere,
  }) {
    const first = await open();
    const earlier = await first.write({ name, partition: 0, fingerprint: 'a' }, chunksOf('earlier'));
    await first.close();
    const memo = `${nameToKeySegment(name)}/memo/block`;
    const { found, manifest, location } = await elsewhere('process', async (checkpointer) => {
      const store = await checkpointer.open({ appId: uniqueId(), executorId: 'driver' });
      const receipt = await store.write({ name, partition: 1, fingerprint: 'b' }, chunksOf('later'));
      await store.memos?.put(memo, chunksOf('paid for'));
      const manifest = { name, description: 'of another process', partitions: [earlier, receipt] };
      return { found: await store.find(name, 'a'), manifest, location: await store.commit(manifest) };
    });
    const store = await open();
    const [, later] = manifest.partitions;
    assert.deepEqual(
      found,
      earlier,
      `In a later process, find did not give the receipt of an earlier write. ${TO_LAST}`,
    );
    assert.deepEqual(
      await store.find(name, 'b'),
      later,
      `find did not give what a process that has ended wrote. ${TO_LAST}`,
    );
    assert.deepEqual(JSON.parse(JSON.stringify(await store.load(location))), JSON.parse(JSON.stringify(manifest)));
    assertBytes(await bytesOf(store.read(later)), 'later', 'The partition of a process that has ended', TO_LAST);
    if (!store.memos) return;
    assertBytes(await readBlock(store.memos, memo), 'paid for', 'The memo of a process that has ended', TO_LAST);
    await store.memos.delete(memo);
  },

  async 'a very large partition is stored whole, or refused with STORE_FULL'({ open, name }) {
    const store = await open();
    const { chunks, assertWhole } = hugeContent();
    const writing = store.write({ name, partition: 0 }, chunks);
    if (await isAccepted(writing)) await assertWhole(store.read(await writing), 'The partition');
  },

  async 'in memos, if offered, modifiedMs follows the last put'({ open, name }) {
    const { memos } = await open();
    if (!memos) return NOT_OFFERED;
    const prefix = `${nameToKeySegment(name)}/memo/`;
    await assertPutsMoveTime(memos, prefix, (block) => prefix + block);
    for (const { key } of await collect(memos.list(prefix))) await memos.delete(key);
  },

  async 'refile, if offered, has find give a receipt for one more fingerprint'({ open, name }) {
    const store = await open();
    if (!store.refile) return NOT_OFFERED;
    const receipt = await store.write({ name, partition: 0, fingerprint: 'a' }, chunksOf('content'));
    await store.refile(name, 'b', receipt);
    const later = await open();
    for (const each of ['a', 'b'])
      assert.deepEqual(await later.find(name, each), receipt, `After refile, find lacks the fingerprint "${each}".`);
    assert.deepEqual((await collect(later.fingerprints(name))).sort(), ['a', 'b']);
  },

  async 'readNotes, if offered, gives the last notes of that name'({ open, name }) {
    const store = await open();
    if (!store.writeNotes || !store.readNotes) return NOT_OFFERED;
    assert.equal(await store.readNotes(name), undefined, 'readNotes found notes that were never written.');
    const notes = { files: [['é 日本', 2]], none: null };
    await store.writeNotes(name, { replaced: true });
    await store.writeNotes(name, notes);
    await store.writeNotes(`${name}-2`, { other: true });
    assert.deepEqual(await (await open()).readNotes?.(name), notes, 'readNotes did not give the last notes.');
  },
};
