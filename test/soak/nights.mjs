// A job runs night after night over changing logs, each time as a new process. Some runs are killed, or lose S3.
// A run that ends must give the right answer, and must not pay for a line that an earlier finished run has paid for.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { pruneCheckpoints, verifyCheckpoints } from 'afterglow-rdd/checkpoints';
import fc from 'fast-check';
import { writeFiles } from '../support/disk.mjs';
import { canonical } from '../support/pipelines.mjs';
import { upTo } from '../support/values.mjs';
import { checkpointStore, LAYERS } from './stores.mjs';
import { count } from './tally.mjs';

const JOB = fileURLToPath(new URL('nightly-job.mjs', import.meta.url));
const HANG_MS = 100_000;

const fault = fc.record({
  name: fc.constantFrom('killDriver', 'killDriver', 'restartS3', 'killExecutor', 'jumpClocks', 'jumpDate'),
  afterMs: fc.nat(600),
});
const night = fc.record({
  // A log that exists is replaced. Ranges of ids overlap, so some lines turn up in several logs.
  log: fc.record({ number: fc.nat(4), firstId: fc.nat(1000), lines: fc.nat(600) }),
  faults: fc.array(fault, { maxLength: 2 }),
  prunes: fc.boolean(),
});
const scenarios = fc.record({
  layers: fc.constantFrom(...Object.keys(LAYERS)),
  isOnS3: fc.boolean(),
  nights: fc.array(night, { minLength: 3, maxLength: 4 }),
});

const linesOf = ({ firstId, lines }) =>
  upTo(lines).map((n) => ({ id: firstId + n, text: `${(firstId + n) % 37} said` }));

function totalsOf(logs) {
  const totals = new Map();
  for (const { id, text } of [...logs.values()].flat()) {
    const label = text.slice(0, 2);
    totals.set(label, (totals.get(label) ?? 0) + id);
  }
  return [...totals];
}

/** How a fault may end a run, if it may at all. S3 refuses requests from a machine whose date is far off. */
function failureFrom({ name }, isOnS3) {
  if (name === 'killDriver') return 'SIGKILL';
  return (isOnS3 && { restartS3: 'STORE_UNAVAILABLE', jumpDate: 'STORE_REFUSED' }[name]) ?? false;
}

/** Resolves to the calls that the run made, and its `answer` or error `code`. One that was killed has neither. */
async function runOnce({ folder, s3 }, place, fault) {
  writeFileSync(join(folder, 'calls.txt'), '');
  const env = { ...process.env, TMPDIR: folder };
  const child = spawn(process.execPath, [JOB, JSON.stringify({ place, fault })], {
    cwd: folder,
    env,
    timeout: HANG_MS,
  });
  let stdout = '';
  child.stdout.on('data', (chunk) => (stdout += chunk));
  const ended = Promise.all([textOf(child.stderr), once(child, 'close')]);
  await Promise.race([once(child.stdout, 'data'), ended]);
  if (fault) await Promise.race([setTimeout(fault.afterMs), ended]);
  if (fault && !stdout.includes('{')) count(`nightly ${fault.name}`); // Not if the run has ended first.
  if (fault?.name === 'killDriver') child.kill('SIGKILL');
  if (fault?.name === 'restartS3') await s3.kill().then(() => s3.restart());
  const [stderr, [, signal]] = await ended;
  const calls = readFileSync(join(folder, 'calls.txt'), 'utf8').split('\n').filter(Boolean);
  return { calls, stderr, signal, ...JSON.parse(/^\{.*/m.exec(stdout) ?? '{}') };
}

export async function runNights(seed, setting) {
  const [{ layers, isOnS3, nights }] = fc.sample(scenarios, { seed, numRuns: 1 });
  const { folder, s3 } = setting;
  const where = isOnS3 ? { s3: { bucket: await s3.createBucket(), client: s3.client } } : { dir: join(folder, 'kept') };
  const place = { layers, ...where };
  const logs = new Map();
  const paid = new Set();
  for (const { log, faults, prunes } of nights) {
    logs.set(log.number, linesOf(log));
    writeFiles(folder, {
      [`logs/${log.number}.jsonl`]: linesOf(log)
        .map((line) => `${JSON.stringify(line)}\n`)
        .join(''),
    });
    for (const fault of [...faults, undefined]) {
      const { calls, answer, code, signal, stderr } = await runOnce(setting, place, fault);
      assert.deepEqual(
        calls.filter((call) => paid.has(call)),
        [],
        `Lines were paid for again.\n${stderr}`,
      );
      if (answer) {
        assert.equal(canonical(answer), canonical(totalsOf(logs)), 'A nightly job gave a wrong answer.');
        // Not those of a killed run, whose last calls may have reached a checkpoint but not the memo.
        for (const call of calls) paid.add(call);
        count('right nightly answers');
      } else {
        const isExplained = fault && (code ?? signal) === failureFrom(fault, isOnS3);
        assert.ok(isExplained, `A nightly job failed, with the fault ${fault?.name}.\n${stderr}`);
        count(`nightly ${code ?? signal}`);
      }
    }
    if (prunes) await pruneCheckpoints(checkpointStore(place), { keep: 1, orphans: true, graceMs: 0 });
  }
  const verdicts = await verifyCheckpoints(checkpointStore(place));
  assert.deepEqual(
    verdicts.flatMap(({ problems }) => problems),
    [],
    'What the nights stored is damaged.',
  );
}
