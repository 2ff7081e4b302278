import { taskContext } from 'afterglow-rdd';
import { expect, test } from 'vitest';
import { newFolder, writeFiles } from '../../../test/support/files.mjs';
import { newProject, startNode } from '../../../test/support/programs.mjs';
import { failureOf } from '../../../test/support/values.mjs';
import { badge, card, column, figures, follow, open, rows, soon } from './browser.js';
import { startContext } from './support.js';

/** Runs `body` with `sc` in a program of its own, which then waits for its input to end. */
async function startProgram(body: string, files = {}) {
  const main = `import { createContext } from 'afterglow-rdd';
    const sc = await createContext({ executors: 1, ui: { port: 0 }, maxTaskAttempts: 1 });
    ${body}
    console.log(sc.uiUrl);
    process.stdin.resume();`;
  const program = startNode(newProject({ ...files, 'main.mjs': main }), ['main.mjs']);
  await expect.poll(() => program.output.stdout).toContain('\n');
  return { ...program, uiUrl: program.output.stdout.trim() };
}

test("an error in a helper has the helper's file and line, and the stack, also in an RDD with a name", async () => {
  const program = await startProgram(
    `import { price } from './prices.mjs';
    await sc.parallelize(['free']).map((text) => price(text)).setName('prices').count().catch(() => {});`,
    { 'prices.mjs': "export function price(text) {\n  throw new RangeError('No price in ' + text);\n}" },
  );
  const page = await open(program, 'jobs');
  const failure = /^At prices\.mjs:2.*No price in free.*at price \(.*prices\.mjs:2:\d+\).*main\.mjs:4:\d+/s;

  await soon(() => column(page, 'Recent jobs', 'Name')).toEqual([expect.stringContaining('failed at prices.mjs:2')]);
  await follow(page, /^count at/);
  await soon(() => page.locator('.failure').textContent()).toMatch(failure);
  await follow(page, /^count at/);
  await soon(() => column(page, 'Failed attempts', 'Error')).toEqual([expect.stringMatching(failure)]);
});

test('a checkpoint has no tick until it is committed', async () => {
  const sc = await startContext({ maxTaskAttempts: 1 });
  await sc.setCheckpointDir(newFolder());
  const parsed = sc.parallelize(['1', '{'], 2).map((text) => JSON.parse(text));
  await failureOf(parsed.checkpoint({ name: 'parsed' }).count());
  const page = await open(sc, 'jobs/0');

  await soon(() => card(page, 'Lineage').locator('ol').textContent()).toContain('Checkpoint unfinished');
  expect(await card(page, 'Lineage').textContent()).not.toContain('✓');
});

test('a killed executor stays listed with the reason, the totals hold, and a small cache gets no advice', async () => {
  const sc = await startContext();
  const small = sc.range(0, 1000, 1, 8).cache();
  for (let pass = 0; pass < 2; pass++) await small.count();
  const page = await open(sc, 'executors');
  await soon(() => figures(page)).toMatchObject({ 'Completed Tasks': '16' });
  const [{ blockManagerId, completedTasks }] = sc.getExecutorDetails().filter((each) => each.memUsed > 0);

  await sc.killExecutor(blockManagerId.executorId);

  await soon(() => rows(page, 'Lost executors')).toMatchObject([
    { Executor: blockManagerId.executorId, Reason: 'it was ended by killExecutor()', Completed: `${completedTasks}` },
  ]);
  expect(await figures(page)).toMatchObject({ Lost: '1', 'Completed Tasks': '16' });
  await small.take(1);
  await follow(page, 'Storage');
  await soon(() => rows(page, 'Persisted RDDs')).toHaveLength(1);
  expect(await page.locator('main').textContent()).not.toMatch(/not fit/);
});

test('a job that loses an executor after its shuffle ends with a full count', async () => {
  const sc = await startContext();
  await sc
    .range(0, 100, 1, 6)
    .repartition(6)
    .mapPartitionsWithIndex((index, numbers) => (index + taskContext().attempt === 0 ? process.exit(1) : numbers))
    .count();
  const page = await open(sc, 'jobs');

  expect(sc.getJobs()[0].stages.length).toBeGreaterThan(2);
  await soon(() => rows(page, 'Recent jobs')).toMatchObject([
    { Status: 'succeeded', Tasks: expect.stringMatching(/^(\d+)\/\1 \d+ failed$/) },
  ]);
});

test('once the program has ended, every page has its last figures, marked as stale', async () => {
  const program = await startProgram(`const kept = sc.range(0, 100, 1, 4).setName('kept').cache();
    await kept.count();
    process.stdin.on('end', () => kept);`);
  const page = await open(program, 'jobs');
  // Which is the last that an open page asks for unprompted.
  await (await page.waitForResponse(/api\/v1\/storage\/\d+/)).finished();
  expect(await badge(page)).toBe('Live');

  program.child.stdin.end();
  await program.ended;

  await soon(() => badge(page)).toBe('Stale');
  const pages: [string | RegExp, string, object][] = [
    [/^count at/, 'Stages', { Tasks: '4/4' }],
    [/^count at/, 'Tasks', { Partition: '0' }],
    ['Storage', 'Persisted RDDs', { Name: 'kept' }],
    ['kept', 'Blocks', { Tier: 'Memory' }],
    ['Executors', 'Live executors', { Completed: '4' }],
  ];
  for (const [link, table, row] of pages) {
    await follow(page, link);
    await soon(async () => (await rows(page, table))[0]).toMatchObject(row);
    await page.getByText(/The application has ended.*These figures are stale/).waitFor();
  }
});

test('while the driver is blocked the figures are stale, and then live again', async () => {
  const program = await startProgram(`import { existsSync } from 'node:fs';
    await sc.range(0, 100).count();
    process.stdin.once('data', (gate) => {
      while (!existsSync(String(gate))) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
    });`);
  const page = await open(program, 'jobs');
  await soon(() => rows(page, 'Recent jobs')).toHaveLength(1);
  const folder = newFolder();

  program.child.stdin.write(`${folder}/gate`);

  await page.getByText(/The driver is too busy to answer.*stale/).waitFor();
  expect([await badge(page), (await rows(page, 'Recent jobs')).length]).toEqual(['Stale', 1]);
  writeFiles(folder, { gate: '' });
  await soon(() => badge(page)).toBe('Live');
});
