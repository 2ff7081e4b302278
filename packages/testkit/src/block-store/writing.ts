import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { assertBytes, assertRejectsWith, chunksOf, failing, LARGE, MiB, pausing } from '../bytes.js';
import { END_BYTES, HUGE, hugeContent, isAccepted } from '../huge.js';
import type { Checks } from '../run.js';
import type { Fixture, Subject } from './fixture.js';

export const writingChecks: Checks<Fixture> = {
  async 'put replaces the block, with a longer or a shorter one'({ open }) {
    const { put, read, names } = await open();
    for (const size of [10, 3 * MiB, 5]) {
      const bytes = randomBytes(size);
      await put('block', bytes);
      assertBytes(await read('block'), bytes, 'The block');
    }
    assert.deepEqual(await names(), ['block']);
  },

  async 'half a write is never visible'({ open, key }) {
    const subject = await open();
    await subject.put('old', 'earlier');
    for (const name of ['new', 'old']) {
      const bytes = randomBytes(LARGE);
      let seen: Promise<void> | undefined;
      const look = () => {
        seen = sleep(30).then(() => assertUntouched(subject));
        return seen.catch(() => {});
      };
      await subject.store.put(key(name), pausing(bytes, look));
      await seen;
      assertBytes(await subject.read(name), bytes, 'The finished block');
      await subject.store.delete(key('new'));
    }
  },

  async 'if the chunks throw, put rejects with that error and changes nothing'({ open, key }) {
    const subject = await open();
    await subject.put('old', 'earlier');
    for (const size of [0, 10, LARGE]) {
      for (const name of ['new', 'old']) {
        const fault = new Error('the source failed');
        await assertRejectsWith(subject.store.put(key(name), failing(randomBytes(size), fault)), fault, 'put');
        await assertUntouched(subject);
      }
    }
  },

  async 'if the signal aborts, put rejects with its reason and changes nothing'({ open, key }) {
    const subject = await open();
    await subject.put('old', 'earlier');
    const reason = new Error('the job was cancelled');
    for (const size of [10, LARGE]) {
      const control = new AbortController();
      const chunks = pausing(randomBytes(size), () => control.abort(reason));
      await assertRejectsWith(subject.store.put(key('old'), chunks, { signal: control.signal }), reason, 'put');
    }
    const signal = AbortSignal.abort(reason);
    await assertRejectsWith(subject.store.put(key('new'), chunksOf('later'), { signal }), reason, 'put');
    await sleep(30);
    await assertUntouched(subject);
  },

  async 'calls on different keys may overlap'({ open }) {
    const { put, read } = await open();
    const rounds = Array.from({ length: 24 }, async (_, index) => {
      const bytes = randomBytes(20_000 + index);
      await put(`folder/${index}`, bytes);
      assertBytes(await read(`folder/${index}`), bytes, `Block ${index}`);
    });
    await Promise.allSettled(rounds);
    await Promise.all(rounds);
  },

  async 'of overlapping puts to one key, one wins whole'({ open, key }) {
    const { store, read } = await open();
    const versions = [0, 1, 2, 3].map((index) => randomBytes(2 * MiB + index));
    const pause = () => sleep(10);
    await Promise.all(versions.map((bytes) => store.put(key('block'), pausing(bytes, pause))));
    const winner = await read('block');
    assert.ok(winner && versions.some((bytes) => bytes.equals(winner)), 'The block is none of those that were put.');
  },

  async 'delete removes its block and no other'({ open, key }) {
    const { store, put, read, names } = await open();
    for (const name of ['part-1', 'part-10', 'part-1.x']) await put(name, name);
    await store.delete(key('part-1'));
    assert.equal(await read('part-1'), undefined, 'The deleted block is still there.');
    assert.deepEqual(await names(), ['part-1.x', 'part-10']);
    await put('part-1', 'again');
    assertBytes(await read('part-1'), 'again', 'The block put after a delete');
  },

  async 'deleting nothing is fine'({ open, key }) {
    const { store, put } = await open();
    await store.delete(key('never/put'));
    await put('block', 'content');
    await Promise.all([store.delete(key('block')), store.delete(key('block'))]);
    await store.delete(key('block'));
  },

  async 'a very large block is stored whole, or refused with STORE_FULL'({ backend, open, key }) {
    const { store, put, read } = await open();
    await put('earlier', 'content');
    const { chunks, assertWhole, assertEnd } = hugeContent();
    if (await isAccepted(store.put(key('block'), chunks))) {
      await assertWhole(await store.get(key('block')), 'The block');
      if (store.getRange) await assertEnd(await store.getRange(key('block'), HUGE - END_BYTES, HUGE));
    } else {
      assert.ok(!(await read('block')), 'put rejected with STORE_FULL, but left a block. Keep none of it.');
    }
    if (backend.durable)
      assertBytes(await read('earlier'), 'content', 'A durable store may not evict, but an earlier block');
  },
};

async function assertUntouched({ read, names }: Subject): Promise<void> {
  assertBytes(await read('old'), 'earlier', 'The earlier block');
  assert.ok((await read('new')) === undefined, 'get found a block whose put has not succeeded.');
  assert.deepEqual(await names(), ['old']);
}
