// The program that `nights.mjs` starts and kills. It pays for a label for each line of `logs`, and sums by label.
import { appendFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { checkpointer, createContext } from 'afterglow-rdd';
import { jumpClocks, startJumpingDate } from '../support/bad-timing.mjs';
import { checkpointStore } from './stores.mjs';

const { place, fault } = JSON.parse(process.argv[2]);

async function label({ id, text }) {
  appendFileSync('calls.txt', `${id} ${text}\n`);
  await setTimeout(2);
  return { label: text.slice(0, 2), id, text };
}

async function harm(sc) {
  if (fault?.name === 'jumpClocks') await jumpClocks(sc, fault.afterMs);
  if (fault?.name === 'jumpDate') startJumpingDate(fault.afterMs);
  if (fault?.name === 'killExecutor') {
    await setTimeout(fault.afterMs);
    await sc.killExecutor(sc.getExecutorStorageStatus()[0].blockManagerId.executorId);
  }
}

try {
  const sc = await createContext({ executors: 2, checkpointer: checkpointer(checkpointStore(place)) });
  // A patched `Date` would count as a change of the code, so the versions stand for that.
  const totals = sc
    .jsonLines('logs')
    .mapAsync(label, { memo: { name: 'labels', version: 1 } })
    .persist('MEMORY_AND_DISK_SER')
    .map((line) => [line.label, line.id])
    .reduceByKey((a, b) => a + b, 3)
    .checkpoint({ name: 'totals', incremental: true, version: 1 });
  console.log('started');
  const [, answer] = await Promise.all([harm(sc), totals.collect()]);
  await sc.stop();
  console.log(JSON.stringify({ answer }));
} catch (error) {
  console.error(error);
  console.log(JSON.stringify({ code: error.code }));
  process.exit(1);
}
