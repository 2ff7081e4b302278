import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import { forEachLimited } from '@afterglow/core/backend';
import { LISTS_STORED_SIZES } from '@afterglow/core/internal';
import { CALLS_IN_FLIGHT, collect, MiB } from '../bytes.js';
import type { Checks } from '../run.js';
import type { Fixture } from './fixture.js';
import { assertPutsMoveTime } from './modified-time.js';

/** Less than any time zone is off by. */
const CLOCK_SKEW_MS = 15 * 60 * 1000;
/** A store that is in use may be too large to list whole. */
const MAX_OTHERS = 5000;

export const listingChecks: Checks<Fixture> = {
  async 'list takes its prefix as plain text, not as a folder or a pattern'({ open, prefix }) {
    const { store, put, names } = await open();
    const all = ['a.b', 'a_b', 'axb', 'rdd-1/0', 'rdd-1/deep/1', 'rdd-10/0', 'x/rdd-1/0'];
    for (const name of all) await put(name, name);
    for (const start of ['', 'rdd-1', 'rdd-1/', 'rdd-1/d', 'rdd-1/0', 'a.', 'a_', 'absent', 'absent/']) {
      const expected = all.filter((name) => name.startsWith(start));
      assert.deepEqual(await names(start), expected.sort());
    }
    assert.equal((await collect(store.list(prefix.slice(0, -2)))).length, all.length);
  },

  async 'an empty prefix lists every block'({ open, key }) {
    const { store, put } = await open();
    await put('block', 'content');
    let listed = 0;
    for await (const block of store.list('')) if (block.key === key('block') || ++listed > MAX_OTHERS) return;
    assert.fail("list('') left out a block. The commands find checkpoints that way.");
  },

  async 'list gives the size and the time of each block'({ open, key }) {
    const { store, put } = await open();
    for (const size of [2 * MiB + 1, 0, 7]) {
      await put('block', randomBytes(size));
      const blocks = await collect(store.list(key('block')));
      assert.ok(blocks.length === 1, `list gave ${blocks.length} blocks for one key.`);
      const { size: listed, modifiedMs } = blocks[0];
      const isStoredSize = LISTS_STORED_SIZES in store && Number.isInteger(listed) && listed >= Math.min(size, 1);
      assert.ok(listed === size || isStoredSize, `list gave the size ${inspect(listed)} for a block of ${size} bytes.`);
      const isRecent = typeof modifiedMs === 'number' && Math.abs(modifiedMs - Date.now()) < CLOCK_SKEW_MS;
      assert.ok(isRecent, `modifiedMs is ${modifiedMs}, which is not about now in milliseconds since 1970.`);
    }
  },

  async 'modifiedMs follows the last put, also one that changes no byte'({ open, prefix, key }) {
    await assertPutsMoveTime((await open()).store, prefix, key);
  },

  async 'a long listing has every block, once'({ open }) {
    const { put, names } = await open();
    // One page of S3 holds 1,000.
    const all = Array.from({ length: 1050 }, (_, index) => `many/${index}`).sort();
    await forEachLimited(all, CALLS_IN_FLIGHT, (name) => put(name, 'x'));
    const listed = await names('many/');
    assert.equal(listed.length, all.length, `list gave ${listed.length} blocks of ${all.length}.`);
    assert.deepEqual(listed, all);
  },
};
