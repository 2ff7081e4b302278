// Installs the packages in each way that the docs give, into empty folders, and uses them there.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { publint } from 'publint';
import { formatMessage } from 'publint/utils';
import { newProject, pack, ROOT, run, tool, WORK } from './project.mjs';
import {
  FROM_CORE,
  FROM_ROOT,
  followManual,
  runJob,
  runJobFromCommonJs,
  useBackendPackage,
  useBareCommand,
  useCluster,
  useParquet,
} from './uses.mjs';

const EXAMPLE = join(ROOT, 'examples', 'backend-package');

function once(make) {
  let made;
  return () => (made ??= make());
}

const workspaceTarballs = once(() => pack(ROOT, '--workspaces'));
const rootTarball = once(async () => (await pack(ROOT))['afterglow-rdd']);
const exampleTarball = once(async () => {
  await run(EXAMPLE, tool('tsc'), []);
  return (await pack(EXAMPLE))['afterglow-store-example'];
});

async function tarballsOf(...names) {
  const tarballs = await workspaceTarballs();
  return names.map((name) => tarballs[`@afterglow/${name}`]);
}

async function lint(options) {
  const { messages, pkg } = await publint({ ...options, strict: true, level: 'error' });
  assert.deepEqual(
    messages.map((message) => `${pkg.name}: ${formatMessage(message, pkg)}`),
    [],
  );
}

const BARE = ['core', 'store-memory', 'cli'];
const FOR_CHECKPOINTS = ['checkpoint', 'store-disk', 'store-layers'];

const fromGit = {
  async 'a git URL of the last commit'() {
    const project = newProject('npm');
    await project.install(`git+${pathToFileURL(ROOT)}`);
    for (const use of [runJob, followManual]) await use(project, FROM_ROOT);
    await project.checkTypes();
  },
};

const fromTarballs = {
  async 'every package has a README and passes publint'() {
    for (const name of readdirSync(join(ROOT, 'packages'))) {
      assert.ok(existsSync(join(ROOT, 'packages', name, 'README.md')), `packages/${name} has no README.`);
      const [tarball] = await tarballsOf(name);
      await lint({ pack: { tarball: new Uint8Array(readFileSync(tarball)).buffer } });
    }
  },

  async 'npm: the root package, with its shell, UI, subpaths, Parquet, a CommonJS caller and a backend package'() {
    const project = newProject('npm');
    await project.install(await rootTarball(), await exampleTarball());
    await lint({ pkgDir: join(project.folder, 'node_modules', 'afterglow-rdd'), pack: false });
    const session = 'await sc.range(0, 7).count()\n(await fetch(sc.uiUrl)).status\n';
    assert.equal(await run(project.folder, 'npx', ['--no', 'afterglow', 'shell'], session), '7\n200\n');
    await runJobFromCommonJs(project);
    for (const use of [runJob, followManual, useParquet, useBackendPackage]) await use(project, FROM_ROOT);
    await project.checkTypes();
  },

  async 'pnpm: the root package, with a cluster and a backend package'() {
    const project = newProject('pnpm');
    await project.install(await rootTarball(), await exampleTarball());
    await useCluster(project);
    await useBackendPackage(project, FROM_ROOT);
    await project.checkTypes();
  },

  async 'npm: core, one store and the command with no other client'() {
    const project = newProject('npm');
    await project.install(...(await tarballsOf(...BARE)));
    const lock = JSON.parse(readFileSync(join(project.folder, 'package-lock.json'), 'utf8'));
    assert.doesNotMatch(Object.keys(lock.packages).join(), /ioredis|aws-sdk|bullmq|hyparquet|lz4/);
    await runJob(project, FROM_CORE);
    await project.checkTypes();
    await useBareCommand(project);
  },

  async 'npm: the packages that the manual says are enough for the tutorial'() {
    const project = newProject('npm');
    await project.install(...(await tarballsOf('core', 'store-memory', 'store-disk', 'checkpoint')));
    await followManual(project, FROM_CORE);
  },

  async 'npm: core, the command, Parquet and a backend package'() {
    const project = newProject('npm');
    await project.install(...(await tarballsOf(...BARE, ...FOR_CHECKPOINTS, 'format-parquet')), await exampleTarball());
    for (const use of [useParquet, useBackendPackage]) await use(project, FROM_CORE);
    await project.checkTypes();
  },

  async 'pnpm: core, the command and a backend package'() {
    const project = newProject('pnpm');
    await project.install(...(await tarballsOf(...BARE, ...FOR_CHECKPOINTS)), await exampleTarball());
    await useBackendPackage(project, FROM_CORE);
    await project.checkTypes();
  },
};

const totals = { passed: 0, failed: 0 };

async function runInTurn(checks) {
  for (const [name, check] of Object.entries(checks)) {
    try {
      await check();
      totals.passed++;
      console.log(`ok    ${name}`);
    } catch (error) {
      totals.failed++;
      console.log(`FAIL  ${name}\n${error.message}\n${error.stdout ?? ''}`);
    }
  }
}

// Installing from git builds everything, which takes about as long as all the rest.
await Promise.all([runInTurn(fromGit), runInTurn(fromTarballs)]);
rmSync(WORK, { recursive: true, force: true });
console.log(`${totals.passed} passed, ${totals.failed} failed`);
process.exitCode = totals.failed === 0 ? 0 : 1;
