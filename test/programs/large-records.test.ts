// Each job runs in a process of its own, since a heap that fills at once can abort the whole process.
import { expect, test } from 'vitest';
import { newProject, resultOf } from '../support/programs.mjs';

const PROGRAM = `
import { createContext, memoryStore } from 'afterglow-rdd';
const sc = await createContext({
  executors: 1,
  executorMemory: '96MiB',
  maxTaskAttempts: 1,
  stores: { memory: memoryStore({ maxBytes: '16MiB' }) },
});
await sc.setCheckpointDir('checkpoints');
// 5,000 small records, and then 160 MB in 200 more.
const grow = (n) => ({ n, text: Buffer.alloc(n < 5000 ? 4 : 8e5, \`\${n}\`).toString() });
const numbers = () => sc.range(0, 5200, 1, 1);
const records = () => numbers().map(grow);
console.log(await (JOB).count());
await sc.stop();`;

test.each([
  `records().persist('MEMORY_AND_DISK')`,
  `records().map(({ n, text }) => [n, text, ...new Array(98).fill(0)]).checkpoint()`,
  `sc.range(0, 1).flatMap(function* () { for (let n = 0; n < 5200; n++) yield grow(n); }).persist('DISK_ONLY')`,
  `numbers().mapPartitions(async function* (all) { for await (const n of all) yield grow(n); }).persist('DISK_ONLY')`,
  `numbers().mapAsync((n) => new Promise((done) => setTimeout(() => done(grow(n)), n === 5000 ? 500 : 0)))`,
  `numbers().zip(records())`,
  `records().repartition(2)`,
  `records().sortBy(({ n }) => n)`,
  `records().keyBy(({ n }) => n).reduceByKey((a) => a, 1)`,
  `sc.parallelize(Array.from({ length: 5200 }, (_, n) => grow(n)), 1)`,
])('records that suddenly grow fit in a small heap: %s', async (job) => {
  expect(await resultOf(newProject({ 'job.mjs': PROGRAM.replace('JOB', job) }), ['job.mjs'])).toBe(5200);
});
