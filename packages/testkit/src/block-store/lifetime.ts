import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { assertBytes, bytesOf, LARGE, outcomeOf, uniqueId } from '../bytes.js';
import { assertLetsProcessExit } from '../handles.js';
import type { Checks } from '../run.js';
import type { Fixture } from './fixture.js';
import { readAround } from './reading.js';

export const lifetimeChecks: Checks<Fixture> = {
  async 'the backend says whether it is shared and durable'({ backend }) {
    assert.equal(typeof backend.shared, 'boolean', 'shared must be true or false.');
    assert.equal(typeof backend.durable, 'boolean', 'durable must be true or false.');
    assert.doesNotMatch(backend.location ?? '', /:\/\/[^/@:]*:[^/@*]+@/, 'location shows a password.');
  },

  async 'an idle store does not keep the process alive'({ open }) {
    await assertLetsProcessExit(async () => {
      const { put, read, names } = await open();
      await put('block', 'content');
      await read('block');
      await names();
    });
  },

  async 'closing twice is fine'({ open }) {
    const { store } = await open();
    await store.close();
    await store.close();
  },
};

export const sharedChecks: Checks<Fixture> = {
  async 'every executor of a shared store sees the same blocks'({ open, key }) {
    const [driver, executor] = [await open({ executorId: 'driver' }), await open()];
    assert.equal(await driver.read('block'), undefined);
    for (const content of ['first', 'second']) {
      await executor.put('block', content);
      assertBytes(await driver.read('block'), content, "Another executor's block");
    }
    assert.deepEqual(await driver.names(), ['block']);
    await driver.store.delete(key('block'));
    assert.equal(await executor.read('block'), undefined, 'A block that another executor deleted is still there.');
  },

  async 'other applications see the blocks of a shared store'({ open, key }) {
    const [writer, other] = [await open(), await open({ appId: uniqueId() })];
    const why = 'Named caches need that, so where a block goes must not depend on appId.';
    await writer.put('block', 'content');
    assert.ok(await other.read('block'), `Another application cannot read a block. ${why}`);
    assert.ok((await other.names()).includes('block'), `Another application cannot list a block. ${why}`);
    await other.store.delete(key('block'));
    assert.ok(!(await writer.read('block')), `Another application cannot delete a block. ${why}`);
  },

  async 'blocks of a shared store stay when their writer closes'({ open }) {
    const writer = await open();
    await writer.put('block', 'content');
    await writer.store.close();
    assertBytes(await (await open({ executorId: '1' })).read('block'), 'content', 'The block');
  },

  // A closed connection is the one outage that the kit can bring about in any store.
  async 'a store that has lost its connection does not report a miss'({ open }) {
    const { store, put, read, names } = await open();
    await put('block', 'content');
    await store.close();
    assert.ok((await outcomeOf(() => read('block'))) !== undefined, 'get reported a miss, where it should reject.');
    assert.ok((await outcomeOf(names)).length > 0, 'list gave nothing, where it should throw.');
    await store.close();
  },
};

export const durableChecks: Checks<Fixture> = {
  async 'blocks of a durable store outlive the application'({ open }) {
    const [driver, writer] = [await open({ executorId: 'driver' }), await open()];
    await writer.put('block', 'content');
    await writer.store.close();
    await driver.store.close();
    const later = await open({ appId: uniqueId() });
    assertBytes(await later.read('block'), 'content', "An earlier application's block");
    assert.deepEqual(await later.names(), ['block']);
  },
};

export const outageChecks: Checks<Fixture> = {
  async 'in an outage, get rejects and does not report a miss'({ open, key, duringOutage }) {
    const { store, put, read } = await open();
    await put('block', 'content');
    await duringOutage(async () => {
      await assert.rejects(read('block'), 'get answered in an outage.');
      const range = store.getRange?.(key('block'), 0, 1).then((chunks) => chunks && bytesOf(chunks));
      if (range) await assert.rejects(range, 'getRange answered in an outage.');
    });
  },

  async 'in an outage, list throws and put rejects'({ open, duringOutage }) {
    const { put, names } = await open();
    await put('block', 'content');
    await duringOutage(async () => {
      await assert.rejects(names(), 'list answered in an outage.');
      await assert.rejects(put('other', 'content'), 'put resolved in an outage.');
    });
  },

  async 'an outage in mid-read never just ends the block'({ open, key, duringOutage }) {
    const { store, put } = await open();
    const bytes = randomBytes(LARGE);
    await put('block', bytes);
    const seen = await readAround(await store.get(key('block')), duringOutage);
    if (seen !== 'rejected') assertBytes(seen, bytes, 'The block');
  },
};
