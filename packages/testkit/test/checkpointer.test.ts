import { checkpointer } from '@afterglow/checkpoint';
import type { CheckpointStore, Site } from '@afterglow/core';
import { checkCheckpointer, testCheckpointer } from '@afterglow/testkit';
import { expect, test } from 'vitest';
import { mapBackend, swallowing } from './map-backend.js';
import { checkPicker } from './only-check.js';

type Flaw = (sound: CheckpointStore) => Partial<CheckpointStore>;

const onlyCheck = checkPicker(testCheckpointer);

function flawed(flaw: Flaw) {
  const { backend, outage } = mapBackend();
  async function open(site: Site) {
    const sound = await checkpointer(backend).open(site);
    return { ...sound, ...flaw(sound) };
  }
  return { subject: { name: 'flawed', open }, outage };
}

test('a checkpointer over a Map fails for that, and for nothing else', async () => {
  const { backend, outage } = mapBackend();
  const { failed } = await checkCheckpointer(checkpointer(backend), { outage });
  expect(failed.map(({ name }) => name)).toEqual([
    'the checkpointer can be copied to an executor, and keeps what another process wrote',
  ]);
  expect(failed[0].error.message).toMatch(/own copy of every variable.*on a server or in files/);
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
  const { subject, outage } = flawed(flaw);
  await expect(onlyCheck(caughtBy, subject, { outage })()).rejects.toMatchObject({ code: 'ERR_ASSERTION' });
});
