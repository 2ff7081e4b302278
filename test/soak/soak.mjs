// Random jobs under random faults: npm run soak -- --seconds 1200 --seed 1
// Every job must give the answer of plain arrays or an error that its fault explains, and nothing may be left over.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { startRedis, startS3 } from '../support/servers.mjs';
import { runNights } from './nights.mjs';
import { runRandomJobs } from './random-jobs.mjs';
import { tally } from './tally.mjs';

const { values } = parseArgs({
  options: { seconds: { type: 'string', default: '60' }, seed: { type: 'string', default: '1' } },
});
const HANG_MS = 150_000;
const MAX_HEAP_GROWTH = 30e6;

process.env.AWS_EC2_METADATA_DISABLED = 'true';
const [redis, s3] = await Promise.all([startRedis({ private: true }), startS3({ private: true })]);

async function runSeed(seed) {
  const folder = mkdtempSync(join(tmpdir(), 'soak-'));
  const watchdog = new AbortController();
  const hang = setTimeout(HANG_MS, null, { signal: watchdog.signal }).then(
    () => assert.fail('A job hung.'),
    () => {},
  );
  try {
    for (const run of [runRandomJobs, runNights]) await Promise.race([run(seed, { folder, redis, s3 }), hang]);
  } finally {
    watchdog.abort();
    rmSync(folder, { recursive: true, force: true });
  }
}

async function liveHeap() {
  for (let pass = 0; pass < 3; pass++) await setTimeout(20, gc());
  return process.memoryUsage().heapUsed;
}

let seed = Number(values.seed);
try {
  let firstHeap;
  for (const end = Date.now() + 1000 * Number(values.seconds); Date.now() < end; seed++) {
    await runSeed(seed);
    firstHeap ??= await liveHeap();
  }
  const growth = (await liveHeap()) - firstHeap;
  assert.ok(growth < MAX_HEAP_GROWTH, `The heap grew by ${growth} bytes.`);
  console.log(JSON.stringify({ ...tally, heapGrowthMB: Math.round(growth / 1e6) }));
} catch (error) {
  console.error(`The soak failed at seed ${seed}.`, error);
  process.exitCode = 1;
} finally {
  await Promise.all([redis.stop(), s3.stop()]);
}
process.exit();
