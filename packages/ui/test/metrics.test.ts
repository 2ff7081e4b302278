import { setTimeout as sleep } from 'node:timers/promises';
import { checkpointer, diskStore } from 'afterglow-rdd';
import { withFaults } from 'afterglow-rdd/testkit';
import { expect, test } from 'vitest';
import { killAll } from '../../../test/support/context.mjs';
import { newFolder } from '../../../test/support/files.mjs';
import { failureOf } from '../../../test/support/values.mjs';
import { metricsOf, startContext } from './support.js';

const ofDisk = (figure: string, method: string) =>
  `store_${figure}_total{store="disk",backend="disk",method="${method}"}`;

test("each store's calls and bytes are summed over executors, and no counter falls when they are lost", async () => {
  const sc = await startContext({ maxTaskAttempts: 1 });
  const numbers = sc.range(0, 1000, 1, 4).persist('DISK_ONLY');
  for (let pass = 0; pass < 3; pass++) await numbers.sum();
  await failureOf(sc.parallelize(['{'], 1).map(JSON.parse).count());
  const [{ diskSize }] = sc.getRDDStorageInfo();
  const counters = {
    [ofDisk('calls', 'put')]: 4,
    [ofDisk('bytes', 'put')]: diskSize,
    [ofDisk('calls', 'get')]: 8,
    [ofDisk('bytes', 'get')]: 2 * diskSize,
    [ofDisk('errors', 'get')]: 0,
    'jobs_total{status="succeeded"}': 3,
    'jobs_total{status="failed"}': 1,
    'tasks_total{status="succeeded"}': 12,
    cache_hits_total: 8,
  };

  expect(await metricsOf(sc)).toMatchObject({ ...counters, executors: 2, running_jobs: 0 });
  await killAll(sc);
  expect(await metricsOf(sc)).toMatchObject({ ...counters, executors_lost_total: 2 });
});

test("a store's failures are its errors, and those of the user's function are not", async () => {
  const disk = withFaults(diskStore({ dir: newFolder() }), { failureRate: 1, methods: ['get', 'getRange'] });
  const sc = await startContext({ executors: 'inline', stores: { disk }, maxTaskAttempts: 1 });
  const failsLate = sc.range(0, 1e6, 1, 1).map((n) => (n === 999_999 ? JSON.parse('{') : n));
  await failureOf(failsLate.persist('DISK_ONLY').count());
  expect(await metricsOf(sc)).toMatchObject({ [ofDisk('calls', 'put')]: 1, [ofDisk('errors', 'put')]: 0 });

  const numbers = sc.range(0, 10, 1, 2).persist('DISK_ONLY');
  for (let pass = 0; pass < 2; pass++) await numbers.sum();
  expect(await metricsOf(sc)).toMatchObject({ [ofDisk('calls', 'get')]: 2, [ofDisk('errors', 'get')]: 2 });
});

test('the text is in the format of Prometheus, whatever the names hold', async () => {
  const dir = `${newFolder()}/a"b\\c\nd`;
  const sc = await startContext({ checkpointer: checkpointer(diskStore({ dir, durable: true })) });
  const called = () => sc.range(0, 3, 1, 1).mapAsync((n) => sleep(1, n), { memo: 'numbers' });
  for (let pass = 0; pass < 2; pass++) await called().count();
  const response = await fetch(`${sc.uiUrl}/metrics`);
  const lines = (await response.text()).split('\n');
  const label = String.raw`\w+="([^"\\]|\\["\\n])*"`;
  const line = new RegExp(
    String.raw`^(# HELP \w+ .+|# TYPE \w+ (counter|gauge)|\w+(\{${label}(,${label})*\})? [\d.e-]+)$`,
  );

  expect(response.headers.get('content-type')).toBe('text/plain; version=0.0.4; charset=utf-8');
  expect(lines.filter((each) => !line.test(each))).toEqual(['']);
  expect(lines).toContainEqual(
    expect.stringMatching(/^afterglow_reuse_saved_calls\{kind="memo",name="numbers",location=".*a\\"b\\\\c\\nd"\} 3$/),
  );
});
