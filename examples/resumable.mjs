// Slow calls that are paid for once. Kill it at any moment and run it again: node examples/resumable.mjs FOLDER
import { setTimeout } from 'node:timers/promises';
import { createContext } from 'afterglow-rdd';

/** Stands for a slow API. */
async function lookUp(id) {
  await setTimeout(100);
  return { id, score: (id * 37) % 100 };
}

const sc = await createContext();
await sc.setCheckpointDir(process.argv[2]);
const calls = sc.accumulator(0);

// A partition is the unit of resuming, so small ones lose little.
const scores = sc
  .range(0, 400, 1, 20)
  .mapAsync(
    (id) => {
      calls.add(1);
      return lookUp(id);
    },
    { concurrency: 16, retries: 3 },
  )
  .checkpoint({ name: 'scores' });

const mean = await scores.map(({ score }) => score).mean();
console.log(`The mean score is ${mean}, after ${calls.value} calls in this run.`);
await sc.stop();
