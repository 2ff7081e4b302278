import { checkpointer } from '@afterglow/checkpoint';
import type { CheckpointStore, Site } from '@afterglow/core';
import { checkCheckpointer } from '@afterglow/testkit';
import { expect, test } from 'vitest';
import { mapBackend, swallowing } from './map-backend.js';

type Flaw = (sound: CheckpointStore) => Partial<CheckpointStore>;

async function failuresWith(flaw: Flaw): Promise<string[]> {
  const { backend, outage } = mapBackend();
  async function open(site: Site) {
    const sound = await checkpointer(backend).open(site);
    return { ...sound, ...flaw(sound) };
  }
  return (await checkCheckpointer({ name: 'flawed', open }, { outage })).failed.map(({ name }) => name);
}

test('a sound checkpointer passes', async () => {
  expect(await failuresWith(() => ({}))).toEqual([]);
});

const flaws: [flaw: string, caughtBy: string, Flaw][] = [
  ['hides damage', 'CHECKPOINT_DAMAGED', (sound) => ({ read: (receipt) => swallowing(sound.read(receipt)) })],
  [
    'keeps a failed write',
    'does not affect find',
    (sound) => ({ write: (slot, chunks) => sound.write(slot, swallowing(chunks)) }),
  ],
  [
    'finds nothing in an outage',
    'outage',
    (sound) => ({ find: (...args) => sound.find(...args).catch(() => undefined) }),
  ],
  [
    'ignores the case of names',
    'by case',
    (sound) => ({
      write: (slot, ...rest) => sound.write({ ...slot, name: slot.name.toLowerCase() }, ...rest),
      find: (name, fingerprint) => sound.find(name.toLowerCase(), fingerprint),
    }),
  ],
  [
    'has one manifest for each name',
    'never replaces',
    (sound) => ({ commit: (manifest) => sound.commit(manifest).then(() => manifest.name) }),
  ],
  [
    'drops the partitioner',
    'as it was',
    (sound) => ({ commit: (manifest) => sound.commit({ ...manifest, partitioner: undefined }) }),
  ],
];

test.each(flaws)('a checkpointer that %s is caught', async (_, caughtBy, flaw) => {
  expect(await failuresWith(flaw)).toContainEqual(expect.stringContaining(caughtBy));
});
