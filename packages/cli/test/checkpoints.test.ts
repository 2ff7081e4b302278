import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { AfterglowError } from '@afterglow/core';
import { expect, test } from 'vitest';
import { ageEverything, chunksOf, filesIn, runJob, setUp, tempFolder } from '../../checkpoint/test/helpers.js';
import { afterglow } from './helpers.js';

async function twoRuns() {
  const { dir, store } = await setUp();
  return { dir, store, first: await runJob(store, 'job', ['a', 'b']), second: await runJob(store, 'job', ['a', 'c']) };
}

test.each([
  ['--help', /checkpoints +List/],
  ['checkpoints --help', /--dry-run/],
  ['checkpoints prune -h', /--dry-run/],
  ['help checkpoints', /--dry-run/],
  ['--version', /^\d+\.\d+\.\d+/],
])('afterglow %s answers and succeeds', async (line, text) => {
  expect(await afterglow(line.split(' '))).toEqual({ code: 0, out: expect.stringMatching(text), err: '' });
});

test.each([
  ['', 'Usage'],
  ['constructor', 'checkpoints'],
  ['checkpoints', 'list, verify or prune'],
  ['checkpoints list', 'LOCATION'],
  ['checkpoints list DIR DIR', 'LOCATION'],
  ['checkpoints list DIR --jsno', '--jsno'],
  ['checkpoints list DIR --name ../up', 'not a path'],
  ['checkpoints verify DIR --keep 1', 'option of prune'],
  ['checkpoints prune DIR', 'what to prune'],
  ['checkpoints prune DIR --keep=', '--keep'],
  ['checkpoints prune DIR --keep -1', '--keep'],
  ['checkpoints prune DIR --older-than 7', '7d'],
])('afterglow %s is a usage error that changes nothing', async (line, text) => {
  const { dir } = await twoRuns();
  const before = filesIn(dir);
  const argv = line
    .split(' ')
    .filter(Boolean)
    .map((word) => (word === 'DIR' ? dir : word));
  expect(await afterglow(argv)).toEqual({ code: 2, out: '', err: expect.stringContaining(text) });
  expect(filesIn(dir)).toEqual(before);
});

test('list shows manifests and unfinished work, as a table or as JSON', async () => {
  const { dir, store, first, second } = await twoRuns();
  await store.write({ name: 'killed', partition: 0 }, chunksOf('12345'));
  const { code, out } = await afterglow(['checkpoints', 'list', dir]);
  expect(code).toBe(0);
  expect(out.split('\n').map((line) => line.split(/ {2,}/))).toEqual([
    ['NAME', 'COMMITTED', 'PARTITIONS', 'SIZE', 'LOCATION'],
    ['job', expect.any(String), '2', '2.0 B', first.location],
    ['job', expect.any(String), '2', '2.0 B', second.location],
    ['killed', '(in no manifest)', '1', '5.0 B'],
  ]);
  expect(JSON.parse((await afterglow(['checkpoints', 'list', dir, '--json', '--name', 'killed'])).out)).toEqual([
    { name: 'killed', bytes: 5, manifests: [], orphans: { partitions: 1, bytes: 5 } },
  ]);
});

test('verify succeeds on whole checkpoints, and fails naming a lost partition', async () => {
  const { dir, first } = await twoRuns();
  expect(await afterglow(['checkpoints', 'verify', dir])).toMatchObject({
    code: 0,
    out: expect.stringContaining('2 of 2'),
  });
  rmSync(join(dir, first.partitions[1].key));
  const { code, out } = await afterglow(['checkpoints', 'verify', dir]);
  expect(code).toBe(1);
  expect(out).toMatch(/FAILED.*\n +Partition 1: .*missing.*\nok .*\nIntact: 1 of 2/);
});

test('verify fails where there is nothing to verify, and makes no folder', async () => {
  const dir = join(tempFolder(), 'mistyped');
  const { code, out } = await afterglow(['checkpoints', 'verify', dir, '--json']);
  expect([code, JSON.parse(out).error.code, existsSync(dir)]).toEqual([1, 'CHECKPOINT_NOT_FOUND', false]);
});

test('a dry run says what prune then removes', async () => {
  const { dir, first } = await twoRuns();
  ageEverything(dir);
  const before = filesIn(dir);
  const dry = await afterglow(['checkpoints', 'prune', dir, '--keep', '1', '--dry-run']);
  expect(filesIn(dir)).toEqual(before);
  const real = await afterglow(['checkpoints', 'prune', dir, '--keep', '1']);
  expect(real).toEqual({ code: 0, out: dry.out.replaceAll('Would remove', 'Removed'), err: '' });
  expect(real.out).toContain('Removed 1 manifest and 1 partition');
  expect(existsSync(first.location)).toBe(false);
});

test('prune says what it spared, and takes ages with units', async () => {
  const { dir } = await twoRuns();
  const prune = async (...flags: string[]) => (await afterglow(['checkpoints', 'prune', dir, ...flags])).out;
  expect(await prune('--older-than', '1.5h')).toContain('Removed 0 manifests');
  expect(await prune('--keep', '0')).toContain('Spared 3 partitions');
  ageEverything(dir);
  expect(JSON.parse(await prune('--orphans', '--grace', '4d', '--json')).spared).toBe(3);
  expect(await prune('--orphans', '--grace', '2d')).toContain('and 3 partitions');
});

test.each([['list'], ['verify'], ['prune', '--orphans']])(
  '%s fails on a damaged manifest or an outage',
  async (...words) => {
    const { dir, first } = await twoRuns();
    writeFileSync(first.location, '{');
    const { code, out, err } = await afterglow(['checkpoints', ...words, dir]);
    expect([code, out + err]).toEqual([1, expect.stringContaining(`${first.location} is damaged`)]);
    const away = () => Promise.reject(new AfterglowError('STORE_UNAVAILABLE', 'No answer.'));
    expect(await afterglow(['checkpoints', ...words, dir], away)).toEqual({
      code: 1,
      out: '',
      err: 'afterglow: No answer.',
    });
  },
);
