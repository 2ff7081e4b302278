import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { assertBytes, chunksOf } from '../bytes.js';
import type { Checks } from '../run.js';
import type { Fixture } from './fixture.js';

const SHORT_TTL_MS = 100;
/** More than 32 bits, or a timer, can hold. */
const LONG_TTL_MS = 90 * 24 * 60 * 60 * 1000;

export const expiryChecks: Checks<Fixture> = {
  async 'a block stays for its ttlMs, and for longer if the store offers touch'({ open, key }) {
    const { store, read, names } = await open();
    await store.put(key('lasting'), chunksOf('content'), { ttlMs: 600_000 });
    if (store.touch) {
      await store.touch([], 600_000);
      // A block is allowed to be gone if the touch came late, so a slow store is tried again with more time.
      for (let ttlMs = 1000, wasInTime = false; !wasInTime; ttlMs *= 2) {
        const startMs = performance.now();
        await store.put(key('touched'), chunksOf('content'), { ttlMs });
        await store.touch([key('absent'), key('touched')], 600_000);
        wasInTime = performance.now() - startMs < ttlMs / 2;
        if (wasInTime) await sleep(ttlMs + 100);
      }
      assertBytes(await read('touched'), 'content', 'The touched block');
      assert.deepEqual(await names(), ['lasting', 'touched']);
    }
    assertBytes(await read('lasting'), 'content', 'The block');
  },

  async 'only the latest put says how long a block stays'({ open, key }) {
    const { store, put, read } = await open();
    const putFor = (name: string, ttlMs: number) => store.put(key(name), chunksOf('content'), { ttlMs });
    await Promise.all([putFor('long', LONG_TTL_MS), putFor('longer', SHORT_TTL_MS), putFor('unlimited', SHORT_TTL_MS)]);
    await Promise.all([putFor('longer', 600_000), put('unlimited', 'content')]);
    await sleep(2 * SHORT_TTL_MS);
    assertBytes(await read('long'), 'content', 'A block with a ttlMs of 90 days');
    assertBytes(await read('longer'), 'content', 'A block that was put again with a longer ttlMs');
    assertBytes(await read('unlimited'), 'content', 'A block that was put again with no ttlMs');
  },
};
