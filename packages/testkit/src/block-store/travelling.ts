// What only shows once the backend has been copied, as it is for each executor.
import assert from 'node:assert/strict';
import { assertBytes, chunksOf, readBlock, uniqueId } from '../bytes.js';
import type { Checks } from '../run.js';
import type { Fixture } from './fixture.js';

const TO_SHARE =
  'Each executor has its own copy of every variable and module. Keep the blocks on a server or in files, or set shared to false.';
const TO_LAST = 'Have each block on a server or in a file before put resolves, or set durable to false.';

export const ownTravelChecks: Checks<Fixture> = {
  async 'the backend can be copied to an executor, and works there'({ appId, key, elsewhere }) {
    const block = key('block');
    const seen = await elsewhere('thread', async (backend) => {
      const store = await backend.open({ appId, executorId: '1' });
      try {
        await store.put(block, chunksOf('content'));
        return await readBlock(store, block);
      } finally {
        await store.delete(block).finally(() => store.close());
      }
    });
    assertBytes(seen, 'content', 'The block that an executor put and read');
  },
};

export const sharedTravelChecks: Checks<Fixture> = {
  // A copy of a Map holds the blocks that were put before it was made. So the way back is what counts.
  async 'the backend can be copied to an executor on another thread, which shares its blocks'({
    open,
    appId,
    key,
    elsewhere,
  }) {
    const { put, read, names } = await open({ executorId: 'driver' });
    for (const name of ['deleted', 'replaced']) await put(name, 'first');
    for (const name of ['added', 'deleted', 'replaced']) await read(name);
    const [added, deleted, replaced] = ['added', 'deleted', 'replaced'].map(key);
    const seen = await elsewhere('thread', async (backend) => {
      const store = await backend.open({ appId, executorId: '1' });
      try {
        const first = await readBlock(store, replaced);
        for (const each of [added, replaced]) await store.put(each, chunksOf('second'));
        await store.delete(deleted);
        return first;
      } finally {
        await store.close();
      }
    });
    const claim = 'The store claims to be shared, but';
    assertBytes(seen, 'first', `${claim} on another thread the driver's block`, TO_SHARE);
    assertBytes(await read('added'), 'second', `${claim} a block that another thread put`, TO_SHARE);
    assertBytes(await read('replaced'), 'second', `${claim} a block that another thread replaced`, TO_SHARE);
    assert.equal(
      await read('deleted'),
      undefined,
      `${claim} a block that another thread deleted is still there. ${TO_SHARE}`,
    );
    assert.deepEqual(
      await names(),
      ['added', 'replaced'],
      `${claim} list does not show what another thread did. ${TO_SHARE}`,
    );
  },
};

export const durableTravelChecks: Checks<Fixture> = {
  async 'a durable store keeps what another process put, even if that process never closed it'({
    open,
    key,
    elsewhere,
  }) {
    const first = await open();
    await first.put('earlier', 'content');
    await first.store.close();
    const [earlier, closed, unclosed] = ['earlier', 'closed', 'unclosed'].map(key);
    const seen = await elsewhere('process', async (backend) => {
      const store = await backend.open({ appId: uniqueId(), executorId: '1' });
      const found = await readBlock(store, earlier);
      await store.put(closed, chunksOf('content'));
      await store.close();
      await (await backend.open({ appId: uniqueId(), executorId: '2' })).put(unclosed, chunksOf('content'));
      return found;
    });
    const { read, names } = await open({ appId: uniqueId(), executorId: 'driver' });
    const claim = 'The store claims to be durable, but';
    assertBytes(seen, 'content', `${claim} in a later process, a block`, TO_LAST);
    assertBytes(await read('closed'), 'content', `${claim} the block of a process that has ended`, TO_LAST);
    assertBytes(
      await read('unclosed'),
      'content',
      `${claim} a block whose process ended as soon as put had resolved`,
      TO_LAST,
    );
    assert.deepEqual(
      await names(),
      ['closed', 'earlier', 'unclosed'],
      `${claim} list lacks another process's blocks. ${TO_LAST}`,
    );
  },
};
