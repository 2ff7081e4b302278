import { expect, test } from 'vitest';
import { newProject, resultOf } from '../support/programs.mjs';

const MIB = 2 ** 20;
const GIB = 2 ** 30;

/** Makes Node describe a host of 64 GiB, and on it the container in `MACHINE`. */
const PRETEND = `
  import fs from 'node:fs';
  import { syncBuiltinESMExports } from 'node:module';
  import os from 'node:os';
  const { cores = 32, memory = 2 ** 64, files = {} } = JSON.parse(process.env.MACHINE);
  const read = fs.readFileSync;
  fs.readFileSync = (path, ...rest) => (/cgroup/.test(path) ? (files[path] ?? read('absent')) : read(path, ...rest));
  os.availableParallelism = () => cores;
  os.totalmem = () => 64 * 2 ** 30;
  process.constrainedMemory = () => memory;
  syncBuiltinESMExports();`;

const SIZES = `
  import { resourceLimits } from 'node:worker_threads';
  import { createContext, memoryStore } from 'afterglow-rdd';
  const { maxBytes, ...options } = JSON.parse(process.env.OPTIONS);
  const sc = await createContext({ ...options, stores: { memory: memoryStore({ maxBytes }) } });
  const [limits] = await sc.range(0, 1).map(() => ({ ...resourceLimits })).collect();
  const executors = sc.getExecutorStorageStatus();
  console.log(JSON.stringify({
    threads: executors.length,
    budget: executors[0].maxMem,
    heap: limits.maxOldGenerationSizeMb * 2 ** 20,
    young: limits.maxYoungGenerationSizeMb * 2 ** 20,
    partitions: await sc.range(0, 1000).getNumPartitions(),
  }));
  await sc.stop();`;

function sizesOn(machine: object, options = {}) {
  const project = newProject({ 'pretend.mjs': PRETEND, 'job.mjs': SIZES });
  const env = { MACHINE: JSON.stringify(machine), OPTIONS: JSON.stringify(options) };
  return resultOf(project, ['--import', './pretend.mjs', 'job.mjs'], env);
}

const v2 = (group: string, quotas: Record<string, string>) => ({
  '/proc/self/cgroup': `0::${group}\n`,
  ...Object.fromEntries(Object.entries(quotas).map(([at, max]) => [`/sys/fs/cgroup${at}/cpu.max`, `${max} 100000\n`])),
});
const v1 = (at: string, quota: number) => ({
  '/proc/self/cgroup': '5:cpuset:/other\n4:cpu,cpuacct:/docker/abc\n0::/\n',
  [`/sys/fs/cgroup/cpu${at}/cpu.cfs_quota_us`]: `${quota}\n`,
  [`/sys/fs/cgroup/cpu${at}/cpu.cfs_period_us`]: '100000\n',
});

// Default partitions are part of a named checkpoint's fingerprint, so they stay with the cores.
test.each([
  ['cgroup v2, rounded up', v2('/', { '': '150000' }), 2],
  ['a group above ours in cgroup v2', v2('/pod/app', { '/pod': '50000', '/pod/app': 'max' }), 1],
  ['cgroup v1, seen from inside', v1('', 100_000), 1],
  ['cgroup v1, seen from the host', v1('/docker/abc', 200_000), 2],
])('threads follow the CPU quota of %s, and default partitions do not', async (_, files, threads) => {
  expect(await sizesOn({ files })).toMatchObject({ threads, partitions: 32 });
});

test('with no limits, each core has a thread with a roomy heap', async () => {
  const { threads, budget, heap } = await sizesOn({ cores: 3, files: { ...v2('/', { '': 'max' }), ...v1('', -1) } });
  expect([threads, budget]).toEqual([3, Math.floor((64 * GIB * 0.3) / 3)]);
  expect(heap).toBeGreaterThan(budget * 1.5);
});

test.each([
  [GIB, {}, 2],
  [256 * MIB, {}, 1],
  [GIB, { executors: 3 }, 3],
  [2 * GIB, { executorMemory: '512MiB' }, 2],
  [2 * GIB, { maxBytes: '400MiB' }, 1],
])('heaps and budgets fit a container of %i bytes, given %o', async (memory, options, expectedThreads) => {
  const { threads, budget, heap, young, partitions } = await sizesOn({ memory }, options);
  expect([threads, partitions]).toEqual([expectedThreads, 32]);
  expect(threads * (heap + young + budget)).toBeLessThan(memory);
  expect(heap).toBeGreaterThan(budget * 1.5);
});

test('sizes that were asked for stand, even beyond the container', async () => {
  const options = { executors: 2, executorMemory: '2GiB', maxBytes: '1GiB' };
  expect(await sizesOn({ memory: GIB }, options)).toMatchObject({ threads: 2, heap: 2 * GIB, budget: GIB });
});
