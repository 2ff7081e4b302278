import assert from 'node:assert/strict';
import type { Checkpointer } from '@afterglow/core';
import { assertBytes, bytesOf, chunksOf, collect } from '../bytes.js';
import { type CheckOptions, type Checks, checkOpenable, type Suite, suiteOf } from '../run.js';
import { type Fixture, makeFixture } from './fixture.js';
import { keepingChecks } from './keeping.js';
import { partitionChecks } from './partitions.js';

const manifestChecks: Checks<Fixture> = {
  async 'a committed manifest loads in a later application, as it was'({ open, name }) {
    const writer = await open();
    const partitions = await Promise.all(
      [0, 1, 2].map((partition) => writer.write({ name, partition }, chunksOf(`part ${partition}`))),
    );
    const manifests = [
      {
        name,
        description: 'a "quoted"\nline, é 日本',
        partitions,
        partitioner: 'hash-1',
        imports: [{ specifier: './a.js', from: '/b.js' }],
      },
      { name, description: 'no partitions', partitions: [] },
    ];
    const locations = [await writer.commit(manifests[0]), await writer.commit(manifests[1])];
    await writer.close();
    const reader = await open();
    const loaded = await Promise.all(locations.map((location) => reader.load(location)));
    assert.deepEqual(JSON.parse(JSON.stringify(loaded)), manifests);
    assertBytes(await bytesOf(reader.read(loaded[0].partitions[2])), 'part 2', 'The last partition');
  },

  async 'a commit never replaces another, also from racing applications'({ open, name }) {
    const [one, other] = [await open(), await open()];
    const commits = [one, one, other, other].map((store, index) =>
      store.commit({ name, description: `run ${index}`, partitions: [] }),
    );
    for (const [index, location] of (await Promise.all(commits)).entries()) {
      assert.equal((await one.load(location)).description, `run ${index}`);
    }
  },

  async 'load rejects with CHECKPOINT_NOT_FOUND for what was never committed'({ open, name }) {
    const store = await open();
    await store.write({ name, partition: 0, fingerprint: 'a' }, chunksOf('uncommitted'));
    await assert.rejects(store.load(name), { code: 'CHECKPOINT_NOT_FOUND' });
    const location = await store.commit({ name, description: '', partitions: [] });
    await assert.rejects(store.load(`${location}0`), { code: 'CHECKPOINT_NOT_FOUND' });
  },
};

const outageChecks: Checks<Fixture> = {
  async 'an outage rejects, and is taken for neither absence nor damage'({ open, name, duringOutage }) {
    const store = await open();
    const slot = { name, partition: 0, fingerprint: 'a' };
    const receipt = await store.write(slot, chunksOf('content'));
    const manifest = { name, description: '', partitions: [receipt] };
    const location = await store.commit(manifest);
    const calls = {
      find: () => store.find(name, 'a'),
      fingerprints: () => collect(store.fingerprints(name)),
      read: () => bytesOf(store.read(receipt)),
      load: () => store.load(location),
      write: () => store.write(slot, chunksOf('later')),
      commit: () => store.commit(manifest),
    };
    const isOutage = (error: { code?: unknown }) => !String(error?.code).startsWith('CHECKPOINT_');
    await duringOutage(async () => {
      for (const [method, call] of Object.entries(calls))
        await assert.rejects(call, isOutage, `${method} hid an outage.`);
    });
  },
};

export function checkpointerSuite(checkpointer: Checkpointer, options: CheckOptions): Suite {
  checkOpenable('a checkpointer', checkpointer);
  const checks = { ...partitionChecks, ...manifestChecks, ...keepingChecks, ...(options?.outage && outageChecks) };
  return suiteOf(checks, () => makeFixture(checkpointer, options), options);
}
