import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newProject, ROOT, resultOf } from '../support/programs.mjs';

const TSX = join(ROOT, 'node_modules/tsx/dist/cli.mjs');

const imports = {
  esm: `import { createContext, taskContext as context } from 'afterglow-rdd';
    import { threadId } from 'node:worker_threads'; import * as path from 'node:path'; import match from 'picomatch';
    import { Point, loadedIn, next } from './helper.EXT';`,
  cjs: `const { createContext, taskContext: context } = require('afterglow-rdd');
    const { threadId } = require('node:worker_threads'); const path = require('node:path'); const match = require('picomatch');
    const { Point, loadedIn, next } = require('./helper.EXT');`,
};

const helperBody =
  'class Point { constructor(x) { this.x = x; } } let calls = 0; const next = () => ++calls; const loadedIn = threadId;';
const helpers = {
  esm: `import { threadId } from 'node:worker_threads'; ${helperBody} export { Point, loadedIn, next };`,
  cjs: `const { threadId } = require('node:worker_threads'); ${helperBody} module.exports = { Point, loadedIn, next };`,
};

/** The `throw` is on line 12. */
const program = (format, extension) => `${imports[format].replace('EXT', extension)}
  const factor${extension.endsWith('ts') ? ': number' : ''} = 3;
  class Scale { static unit = 'cm'; apply(n) { const times = (m) => m * factor; return times(n) + Scale.unit; } }
  async function main() {
    const sc = await createContext({ executors: 1, maxTaskAttempts: 1 });
    const rdd = sc.parallelize([new Point(2)]);
    const [facts] = await rdd.map((p) => [new Scale().apply(p.x), p instanceof Point, path.basename('/a/b'), match('*.js')('a.js'), context().partition, threadId > 0, loadedIn > 0, next()]).collect();
    const [point] = await rdd.map(next).map((n) => new Point(n)).persist('DISK_ONLY').collect();
    const error = await rdd.map(() => {
      throw new RangeError('no');
    }).count().catch((failure) => failure);
    console.log(JSON.stringify([facts, point instanceof Point, point.x, /main\\.\\w+:(\\d+)/.exec(error.cause.stack)[1], /main\\.\\w+:(\\d+)/.exec(error.message)[1]]));
  }
  main();`;

const hosts = [
  ['an ES module', 'esm', 'mjs', 'module', []],
  ['CommonJS', 'cjs', 'cjs', 'commonjs', []],
  ['tsx, as ES modules', 'esm', 'ts', 'module', [TSX]],
  ['tsx, as CommonJS', 'esm', 'ts', 'commonjs', [TSX]],
  // Node 20 cannot strip types, so this host exists only on later versions.
  ...(process.features.typescript ? [["Node's type stripping", 'esm', 'ts', 'module', []]] : []),
];

test.each(hosts)(
  'functions, classes and imports travel from %s, and errors point at the source',
  async (_, format, extension, type, runner) => {
    const project = newProject({
      'package.json': JSON.stringify({ type }),
      [`main.${extension}`]: program(format, extension),
      [`helper.${extension}`]: helpers[format],
    });
    expect(await resultOf(project, [...runner, `main.${extension}`])).toEqual([
      ['6cm', true, 'b', true, 0, true, true, 1],
      true,
      2,
      '12',
      '11',
    ]);
  },
);

test('evaluated code, and exports that were reached dynamically, work too', async () => {
  const script = `const afterglow = await import(['afterglow', 'rdd'].join('-')); const { StorageLevel } = afterglow;
    const sc = await afterglow.createContext({ executors: 1 });
    console.log(JSON.stringify(await sc.range(0, 2).map(() => afterglow.taskContext().partition + String(StorageLevel.DISK_ONLY)).collect()));`;
  expect(await resultOf(newProject(), ['--input-type=module', '-e', script])).toEqual(['0DISK_ONLY', '1DISK_ONLY']);
});

test("threads see the driver's arguments, and its environment as it changes", async () => {
  const project = newProject({
    'settings.mjs': 'export const settings = { rate: process.argv[2] };',
    'main.mjs': `import { createContext } from 'afterglow-rdd'; import { settings } from './settings.mjs';
      const sc = await createContext({ executors: 1 });
      process.env.SET_LATE = 'yes';
      console.log(JSON.stringify(await sc.range(0, 1).map(() => [settings.rate, process.env.SET_LATE]).first()));`,
  });
  expect(await resultOf(project, ['main.mjs', '5'])).toEqual(['5', 'yes']);
});

test('a module that starts a job cannot be imported by a function, and the error says so', async () => {
  const project = newProject({
    'shared.mjs':
      "import { createContext } from 'afterglow-rdd'; export const sc = await createContext({ executors: 1 }); export const table = { a: 1 };",
    'main.mjs':
      "import { sc, table } from './shared.mjs'; console.log(JSON.stringify(await sc.range(0, 1).map(() => table.a).count().catch((error) => error.message)));",
  });
  expect(await resultOf(project, ['main.mjs'])).toMatch(/shared\.mjs.*createContext\(\) was called inside an executor/);
});

test('core with the memory store loads no other backend, and names the package that a job lacks', async () => {
  const project = newProject({
    'main.mjs': `import { Session } from 'node:inspector';
      import { createContext } from '@afterglow/core'; import { memoryStore } from '@afterglow/store-memory';
      const sc = await createContext({ executors: 'inline', stores: { memory: memoryStore({ maxBytes: '1MiB' }) } });
      const small = await sc.range(0, 100).cache().groupBy((n) => n % 3).count();
      const large = await sc.range(0, 1e6).groupBy((n) => n).count().catch((error) => error.message);
      await import('afterglow-rdd').then((all) => all.createContext({ executors: 'inline' }));
      const session = new Session(); const loaded = []; session.connect();
      session.on('Debugger.scriptParsed', ({ params }) => loaded.push(params.url)); session.post('Debugger.enable');
      console.log(JSON.stringify([small, large, loaded.filter((url) => /ioredis|aws-sdk|bullmq/.test(url)), loaded.length > 50]));`,
  });
  expect(await resultOf(project, ['main.mjs'])).toEqual([
    3,
    expect.stringContaining('@afterglow/store-disk'),
    [],
    true,
  ]);
});

test("Node's bound functions and the environment travel under other names", async () => {
  const project = newProject({
    'main.mjs': `import path from 'node:path'; import { createContext } from 'afterglow-rdd';
      const sc = await createContext({ executors: 1 });
      const { env } = process; const { format } = path;
      await sc.range(0, 1).map(() => JSON.stringify(format({ name: env.NAME, ext: '.txt' }))).foreach(console.log);
      await sc.stop();`,
  });
  expect(await resultOf(project, ['main.mjs'], { NAME: 'notes' })).toBe('notes.txt');
});

test("a package's object that cannot be copied is named, and not the package's own variables", async () => {
  const project = newProject({
    'node_modules/@time/days/index.js': `let locale; class Locale { name() { return (locale ??= 'en'); } }
      exports.day = () => ({ locale: new Locale() });
      exports.daily = (fn) => (n) => fn(n);`,
    'main.mjs': `import { createContext } from 'afterglow-rdd'; import { daily, day } from '@time/days';
      const sc = await createContext({ executors: 1 });
      const [named] = [day()].map((start) => () => start.locale.name()); let total = 0;
      const failure = async (fn) => { try { await sc.range(0, 1).map(fn).collect(); } catch (error) { return error.message; } };
      console.log(JSON.stringify([await failure(named), await failure(() => day()), await failure(daily(() => total++))]));`,
  });
  expect(await resultOf(project, ['main.mjs'])).toEqual([
    expect.stringMatching(/"start\.locale\.name".*package @time\/days.*inside the function/),
    expect.stringMatching(/record\.locale.*package @time\/days.*plain data/),
    expect.stringMatching(/assigns to "total"/),
  ]);
});

test.each([
  ['ES modules', 'mjs', []],
  ['tsx', 'ts', [TSX]],
])('instanceof knows a class from a module that also builds jobs, under %s', async (_, extension, runner) => {
  const project = newProject({
    [`steps.${extension}`]: `export class Row {} export class Other {} export const toRow = () => new Row();
      export const make = (rdd) => rdd.map(toRow);
      export const check = (rdd) => rdd.map((row) => [row instanceof Row, row instanceof Other]).first();`,
    [`main.${extension}`]: `import { createContext } from 'afterglow-rdd';
      import { check, make, Other, Row, toRow } from './steps.${extension}';
      createContext({ executors: 1 }).then(async (sc) => {
        const made = make(sc.range(0, 1));
        const there = await check(sc.range(0, 1).map(() => toRow()));
        const here = await made.map((row) => [row instanceof Row, row instanceof Other]).first();
        console.log(JSON.stringify([here, there]));
      });`,
  });
  expect(await resultOf(project, [...runner, `main.${extension}`])).toEqual([
    [true, false],
    [true, false],
  ]);
});

test('classes that one factory made keep their own records, whichever the driver met first', async () => {
  const project = newProject({
    'kinds.mjs': `const define = (kind) => class { kind = kind; };
      export const Odd = define('odd'); export const Even = define('even');
      export const parse = (n) => (n % 2 ? new Odd() : new Even());`,
    'main.mjs': `import { createContext } from 'afterglow-rdd'; import { Even, Odd, parse } from './kinds.mjs';
      const sc = await createContext({ executors: 1 });
      sc.parallelize([new Even(), new Odd()]);
      const records = await sc.parallelize([1, 2], 1).map((n) => parse(n)).collect();
      console.log(JSON.stringify(records.map((record) => [record instanceof Odd, record instanceof Even])));`,
  });
  expect(await resultOf(project, ['main.mjs'])).toEqual([
    [true, false],
    [false, true],
  ]);
});

test("Node's flags that forbid what the engine needs are named by createContext, with the remedy", async () => {
  const project = newProject({
    'main.mjs': `import { createContext } from 'afterglow-rdd';
      const outcomeOn = (executors) => createContext({ executors }).then(
        (sc) => sc.range(0, 3).map((n) => n).count(), ({ code, message }) => code + message);
      console.log(JSON.stringify([await outcomeOn(1), await outcomeOn('inline')]));`,
  });
  const outcomesWith = (...flags) => resultOf(project, [...flags, 'main.mjs']);
  const refusal = (pattern) => expect.stringMatching(new RegExp(`^INVALID_ARGUMENT.*${pattern}`));
  const knows = (flag) => process.allowedNodeEnvironmentFlags.has(flag);
  const permission = knows('--permission') ? '--permission' : '--experimental-permission';
  const files = [permission, '--allow-fs-read=*', '--allow-fs-write=*'];

  const noCode = refusal('--disallow-code-generation-from-strings.*without that flag');
  expect(await outcomesWith('--disallow-code-generation-from-strings')).toEqual([noCode, noCode]);
  const noInspector = refusal(`${permission} forbids.*inspector.*--allow-inspector`);
  expect(await outcomesWith(...files)).toEqual([noInspector, noInspector]);
  // Node 20 has no way to allow the inspector.
  if (knows('--allow-inspector')) {
    expect(await outcomesWith(...files, '--allow-inspector')).toEqual([refusal('--allow-worker'), 3]);
    expect(await outcomesWith(...files, '--allow-inspector', '--allow-worker')).toEqual([3, 3]);
  }
});
