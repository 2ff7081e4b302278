// Installs the packages in each way that the README gives, into empty folders, and uses them there.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const work = mkdtempSync(join(tmpdir(), 'install-'));
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name)),
);
const run = (cwd, command, args, input) =>
  execFileSync(command, args, { cwd, env, input, encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 28 });
const tool = (name) => join(ROOT, 'node_modules', '.bin', name);
// With our scope pointed at a closed port, any attempt to fetch one of our packages fails.
const INSTALL = ['install', '--no-audit', '--no-fund', '--@afterglow:registry=http://127.0.0.1:1/'];

const JOB = `const factor = 2;
  const rdd = sc.range(0, 100).map((n) => [n % 2, n * factor]).reduceByKey((a, b) => a + b).cache();
  console.log(await rdd.values().sum(), await rdd.count(), sc.getRDDStorageInfo()[0]?.memSize !== 0);`;
const ROOT_IMPORTS = "import { createContext } from 'afterglow-rdd'; const sc = await createContext({ executors: 2 });";
const CORE_IMPORTS = `import { createContext } from '@afterglow/core'; import { memoryStore } from '@afterglow/store-memory';
  const sc = await createContext({ executors: 2, stores: { memory: memoryStore() } });`;
const PARQUET_JOB = `await sc.parallelize([{ id: 1n, tags: ['a'] }, { id: 2n, tags: [] }], 2).save('out', parquet());
  const rows = await sc.read<{ id: bigint; tags: string[] }>('out', parquet()).collect();
  console.log(rows.map(({ id, tags }) => [typeof id, id, ...tags]).join(' '));`;

function pack(folder) {
  const [{ filename, files }] = Object.values(
    JSON.parse(run(folder, 'npm', ['pack', '--json', '--ignore-scripts', '--pack-destination', work])),
  );
  const strays = files
    .map(({ path }) => path)
    .filter((path) => /^(node_modules\/@afterglow\/[^/]+\/)?(test|src|\.\.)\//.test(path));
  assert.deepEqual(strays, [], 'A tarball holds tests or sources.');
  return join(work, filename);
}

function installAndUse(name, specs, imports) {
  const project = join(work, name);
  mkdirSync(project);
  const files = {
    'package.json': '{ "type": "module" }',
    'job.mjs': imports + JOB,
    'job.ts': imports + JOB,
    'tsconfig.json': JSON.stringify({
      compilerOptions: { module: 'nodenext', target: 'es2022', strict: true, noEmit: true },
      files: ['job.ts'],
    }),
  };
  for (const [file, text] of Object.entries(files)) writeFileSync(join(project, file), text);
  run(project, 'npm', [...INSTALL, ...specs]);
  assert.equal(run(project, process.execPath, ['job.mjs']), '9900 2 true\n');
  run(project, tool('tsc'), []);
  return project;
}

/** In a project that `installAndUse` has made. */
function useParquet(project, imports, specifier) {
  const job = `import { parquet } from '${specifier}'; ${imports} ${PARQUET_JOB}`;
  writeFileSync(join(project, 'job.ts'), job);
  writeFileSync(join(project, 'job.mjs'), job.replace(/<\{.*\}>/, ''));
  assert.equal(run(project, process.execPath, ['job.mjs']), 'bigint,1,a bigint,2\n');
  run(project, tool('tsc'), []);
}

const checks = {
  'every package has a README and passes publint'() {
    for (const folder of readdirSync(join(ROOT, 'packages')).map((name) => join(ROOT, 'packages', name))) {
      assert.ok(existsSync(join(folder, 'README.md')), `${folder} has no README.`);
      run(folder, tool('publint'), ['run', pack(folder), '--strict']);
    }
  },

  "the root package's tarball, with its shell, UI, subpaths, Parquet and a CommonJS caller"() {
    const tarball = pack(ROOT);
    const project = installAndUse('tarball', [tarball], ROOT_IMPORTS);
    run(join(project, 'node_modules', 'afterglow-rdd'), tool('publint'), ['--strict', '--pack', 'false']);
    const session = 'await sc.range(0, 7).count()\n(await fetch(sc.uiUrl)).status\n';
    assert.equal(run(project, 'npx', ['--no', 'afterglow', 'shell'], session), '7\n200\n');
    const subpaths =
      "for (const name of ['parquet', 'redis', 's3', 'cluster', 'testkit']) require('afterglow-rdd/' + name);";
    writeFileSync(
      join(project, 'job.cjs'),
      `${subpaths} require('afterglow-rdd').createContext().then(async (sc) => { ${JOB} });`,
    );
    assert.equal(run(project, process.execPath, ['job.cjs']), '9900 2 true\n');
    useParquet(project, ROOT_IMPORTS, 'afterglow-rdd/parquet');
  },

  'a git URL of the last commit'() {
    installAndUse('git', [`git+${pathToFileURL(ROOT)}`], ROOT_IMPORTS);
  },

  'core and one backend, with no other client, and then with Parquet'() {
    const project = installAndUse(
      'core',
      ['core', 'store-memory'].map((name) => pack(join(ROOT, 'packages', name))),
      CORE_IMPORTS,
    );
    assert.doesNotMatch(readFileSync(join(project, 'package-lock.json'), 'utf8'), /ioredis|aws-sdk|bullmq|hyparquet/);
    run(project, 'npm', [...INSTALL, pack(join(ROOT, 'packages', 'format-parquet'))]);
    useParquet(project, CORE_IMPORTS, '@afterglow/format-parquet');
  },
};

let failed = 0;
for (const [name, check] of Object.entries(checks)) {
  try {
    check();
    console.log(`ok    ${name}`);
  } catch (error) {
    failed++;
    console.log(`FAIL  ${name}\n${error.message}\n${error.stdout ?? ''}`);
  }
}
rmSync(work, { recursive: true, force: true });
console.log(`${Object.keys(checks).length - failed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
