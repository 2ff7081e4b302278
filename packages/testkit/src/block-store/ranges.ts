import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { assertBytes, bytesOf, MiB, outcomeOf } from '../bytes.js';
import { type Checks, NOT_OFFERED } from '../run.js';
import type { Fixture } from './fixture.js';
import { readAround } from './reading.js';

export const rangeChecks: Checks<Fixture> = {
  async 'getRange, if offered, gives the bytes that get gives from start up to end'({ open, key }) {
    const { store, put } = await open();
    if (!store.getRange) return NOT_OFFERED;
    // Some of it compresses, so a layer that passes getRange through gives other bytes.
    const bytes = Buffer.concat([randomBytes(MiB), Buffer.alloc(MiB, 'a pattern'), randomBytes(77)]);
    const size = bytes.length;
    await put('block', randomBytes(size));
    await store.getRange(key('block'), 0, 1).then((chunks) => chunks && bytesOf(chunks));
    await put('block', bytes);
    // Stores tend to start a new piece at a power of two.
    const edges = [64 * 1024, MiB / 2, MiB].flatMap((at) => [
      [at - 1, at],
      [at, at + 1],
      [at - 3, at + 3],
    ]);
    for (const [start, end] of [[0, 1], [0, size], [1, size - 1], [size - 1, size], [5, 9], ...edges]) {
      const chunks = await store.getRange(key('block'), start, end);
      assertBytes(
        chunks && (await bytesOf(chunks)),
        bytes.subarray(start, end),
        `The range from ${start} up to ${end}`,
      );
    }
  },

  async 'getRange, if offered, gives less past the end, and undefined only for an absent key'({ open, key }) {
    const { store, put } = await open();
    if (!store.getRange) return NOT_OFFERED;
    for (const content of ['0123456789', '']) {
      await put('block', content);
      for (const [start, end] of [
        [0, 11],
        [7, 3 * MiB],
        [10, 11],
        [11, 20],
        [2 * MiB, 3 * MiB],
      ]) {
        const chunks = await store.getRange(key('block'), start, end);
        const what = `The range from ${start} up to ${end} of a block of ${content.length} bytes`;
        assertBytes(chunks && (await bytesOf(chunks)), content.slice(start, end), what);
      }
    }
    await store.delete(key('block'));
    for (const name of ['block', 'absent']) {
      for (const start of [0, 5])
        assert.ok(!(await store.getRange(key(name), start, 9)), 'getRange found a block that is not there.');
    }
  },

  async 'getRange, if offered, may be stopped early, and is never cut short or mixed'({ backend, open, key }) {
    const { store, put } = await open();
    const getRange = store.getRange?.bind(store, key('block'));
    if (!getRange) return NOT_OFFERED;
    const size = 2 * MiB + 13;
    const bytes = randomBytes(size);
    await put('block', bytes);
    // More rounds than a pool of connections usually has.
    for (let round = 0; round < 70; round++) for await (const _ of (await getRange(round, 100_000)) ?? []) break;

    async function assertWholeOrRejected(how: string, disturb: () => Promise<void>, signal?: AbortSignal) {
      const chunks = await outcomeOf(async () => getRange?.(1, size - 1, { signal }));
      assert.ok(chunks !== 'rejected' || signal?.aborted, 'getRange rejected for a block that is there.');
      const seen = chunks === 'rejected' ? chunks : await readAround(chunks, disturb);
      if (seen !== 'rejected') assertBytes(seen, bytes.subarray(1, -1), `A range that ${how}`);
    }
    const control = new AbortController();
    await assertWholeOrRejected('was cancelled in mid-read', async () => control.abort(), control.signal);
    await assertWholeOrRejected('was cancelled beforehand', async () => {}, control.signal);
    await assertWholeOrRejected('was replaced in mid-read', () => put('block', randomBytes(size)));
    if (!backend.shared) return;
    await store.close();
    const closed = await outcomeOf(async () => getRange(0, 1).then((chunks) => chunks && bytesOf(chunks)));
    assert.ok(closed?.length, 'getRange on a closed store gave nothing, where it should reject.');
  },
};
