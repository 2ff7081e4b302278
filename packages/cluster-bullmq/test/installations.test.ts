import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { contextOn, ownCluster, preamble, ROOT, runNode, temporaryFolder } from './support.js';

/** An application's folder with a copy of Afterglow of its own, as another machine would have. */
function install(files: Record<string, string>, version?: string) {
  const cwd = temporaryFolder();
  const modules = join(cwd, 'node_modules');
  const copy = (from: string, name: string) => {
    for (const part of ['dist', 'package.json'])
      cpSync(join(from, part), join(modules, name, part), { recursive: true });
  };
  copy(ROOT, 'afterglow-rdd');
  for (const name of readdirSync(join(ROOT, 'packages'))) copy(join(ROOT, 'packages', name), `@afterglow/${name}`);
  for (const name of readdirSync(join(ROOT, 'node_modules')).filter((each) => !each.includes('afterglow'))) {
    symlinkSync(join(ROOT, 'node_modules', name), join(modules, name));
  }
  const core = join(modules, '@afterglow/core/package.json');
  if (version) writeFileSync(core, JSON.stringify({ ...JSON.parse(readFileSync(core, 'utf8')), version }));
  for (const [name, text] of Object.entries({ 'package.json': '{ "name": "reports" }', ...files })) {
    writeFileSync(join(cwd, name), text);
  }
  return { cwd, bin: join(modules, 'afterglow-rdd/dist/bin.js') };
}

const WHERE = 'export const where = () => import.meta.url;';

function driverProgram(cluster: { url: string; name: string }): string {
  return `${preamble(cluster)}
    import { taskContext } from 'afterglow-rdd';
    import { where } from './where.mjs';
    const sc = await createContext({ executors: executors() });
    const places = sc.range(0, 1, 1, 1).repartition(1).persist('DISK_ONLY').map(() => where() + '#' + taskContext().partition);
    console.log(await places.first().catch((error) => error.code + ' ' + error.message));
    await sc.stop();`;
}

test("a worker imports from its own copies of the application and of Afterglow, not from the driver's", async () => {
  const cluster = await ownCluster({ workers: 0 });
  const worker = install({ 'where.mjs': WHERE });
  const driver = install({ 'where.mjs': WHERE, 'main.mjs': driverProgram(cluster) });
  const guard = `\nif (process.argv[2] === 'worker') throw new Error('Not on this machine');`;
  for (const file of ['@afterglow/core/dist/index.js', '@afterglow/checkpoint/dist/default-stores.js']) {
    writeFileSync(join(driver.cwd, 'node_modules', file), guard, { flag: 'a' });
  }
  await cluster.addWorker(worker);

  const { output } = await runNode(['main.mjs'], driver).ended;

  expect(output).toBe(`file://${worker.cwd}/where.mjs#0\n`);
});

test('of several roots, the one with the same package name is used', async () => {
  const cluster = await ownCluster({ workers: 0 });
  const other = install({ 'where.mjs': WHERE, 'package.json': '{ "name": "billing" }' });
  const copy = install({ 'where.mjs': WHERE });
  await cluster.addWorker({ ...other, args: ['--root', other.cwd, '--root', copy.cwd] });

  const { output } = await runNode(['main.mjs'], install({ 'where.mjs': WHERE, 'main.mjs': driverProgram(cluster) }))
    .ended;

  expect(output).toBe(`file://${copy.cwd}/where.mjs#0\n`);
});

test('an import that a worker lacks is an error naming it', async () => {
  const cluster = await ownCluster({ workers: 0 });
  await cluster.addWorker(install({}));

  const { output } = await runNode(['main.mjs'], install({ 'where.mjs': WHERE, 'main.mjs': driverProgram(cluster) }))
    .ended;

  expect(output).toMatch(/^IMPORT_FAILED .*where\.mjs/);
});

test('a worker with another version is refused, and is not blamed once it has left', async () => {
  const cluster = await ownCluster({ workers: 0 });
  await cluster.addWorker(install({}, '99.0.0'));
  const { sc, warnings } = await contextOn(cluster.executors({ graceMs: 100 }));
  const message = expect.stringContaining('Afterglow 99.0.0');

  await expect(sc.range(0, 3).count()).rejects.toMatchObject({ code: 'VERSION_MISMATCH', message });
  await cluster.addWorker();

  await expect.poll(() => sc.range(0, 3).count(), { timeout: 30_000 }).toBe(3);
  expect(warnings).toEqual([{ code: 'WORKER_REFUSED', message }]);

  for (const worker of cluster.workers) {
    worker.signal('SIGTERM');
    await worker.ended;
  }
  await expect(sc.range(0, 3).count()).rejects.toMatchObject({ code: 'NO_EXECUTORS' });
});

// This path leads each process to its own working directory, as a local disk does on each machine.
const LOCAL = '/proc/self/cwd';

test.runIf(process.platform === 'linux').each([
  [
    'an input file that a worker lacks',
    `sc.textFile('${LOCAL}/words.txt')`,
    /^INPUT_CHANGED .*words\.txt.*not on the machine/,
  ],
  [
    'a checkpoint folder that is not shared',
    `(await sc.setCheckpointDir('${LOCAL}/saved'), sc.range(0, 3).checkpoint())`,
    /^STORE_REFUSED .*not shared/,
  ],
])('%s is an error that says so', async (_, rdd, expected) => {
  const cluster = await ownCluster({ workers: 0 });
  await cluster.addWorker({ cwd: temporaryFolder() });
  const program = `${preamble(cluster)}
    const sc = await createContext({ executors: executors() });
    console.log(await ${rdd}.count().catch((error) => error.code + ' ' + error.message));
    await sc.stop();`;

  const { output } = await runNode(['main.mjs'], install({ 'main.mjs': program, 'words.txt': 'one\n' })).ended;

  expect(output).toMatch(expected);
});
