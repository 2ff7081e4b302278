import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { constantsProgram, memoizeModule } from '../support/constants-program.mjs';
import { newProject, resultOf, runNode } from '../support/programs.mjs';

const MEMOIZE = {
  'node_modules/memoize/package.json':
    '{ "name": "memoize", "version": "1.0.0", "type": "module", "main": "index.js" }',
  'node_modules/memoize/index.js': memoizeModule,
};

const BUNDLING = { bundle: true, minify: true, platform: 'node', packages: 'external' } as const;

const refused = (pattern) => expect.stringMatching(new RegExp(`^NOT_TRANSFERABLE .*${pattern}`));

test.each([
  ['an ES module', 'main.mjs'],
  ['a minified CommonJS bundle', 'bundle.cjs'],
])('constants that cannot be copied are made again, unless that is unsafe, in %s', async (_, file) => {
  const project = newProject(
    { ...MEMOIZE, 'main.mjs': constantsProgram, 'digits.json': '2', 'style.json': '{ "digits": 3 }' },
    ['pino', 'zod'],
  );
  buildSync({ ...BUNDLING, entryPoints: [join(project, 'main.mjs')], outfile: join(project, 'bundle.cjs') });

  const { stdout, stderr } = await runNode(project, [file]);
  const { once, onceMore, ...outcomes } = JSON.parse(stdout);
  expect(outcomes).toEqual({
    schema: [true, false],
    recursiveSchema: [false, false],
    formatter: ['1,00', '7,00'],
    holder: [2, 14],
    logger: ['info', 'info'],
    recursiveHelper: [55, 190392490709135],
    destructured: [1, 7],
    method: ['1,00', '7,00'],
    closures: [
      [2, 3],
      [2, 3],
    ],
    local: ['a and 1', 'a and 7'],
    shadowed: [
      [true, 100, 'm'],
      [false, 100, 'm'],
    ],
    counted: [1, 1],
    calls: 1,
    visits: [true, true],
    visitsAgain: [[true], [true]],
    statics: ['a and 1', 'a and 7'],
    id: [false, false],
    lazySchema: [true, true],
    nested: [true, true],
    nestedAgain: [[true], [true]],
    ofBroadcast: ['0,5', '3,5'],
    journal: refused('each executor would repeat .*writeFileSync'),
    overridden: expect.stringMatching(/^warned .*may be changed at/),
    twoCopies: expect.stringMatching(/^warned .*the two copies would differ/),
    record: expect.stringMatching(/^NOT_STORABLE .*tied to "\w+\.format".*a constant outside the class/),
    ofThis: refused('uses "this"'),
    ofRunningCall: ['1,000', '1'],
    filled: expect.stringMatching(/^warned .*is different on the driver/),
    named: refused('each executor would repeat .*report\\.txt'),
    onlyOnDriver: expect.stringMatching(/^USER_CODE .*ran its declaration again, which failed: Cannot read/),
    changed: refused('is changed at \\w+\\.[cm]js:\\d+.*a part of the declaration'),
    registry: expect.stringMatching(/^warned .*may be changed at/),
    quiet: expect.stringMatching(/^warned .*is changed at/),
    aliased: expect.stringMatching(/^warned .*\.unit" is different on the driver/),
    precise: refused('is assigned to after its declaration\\. Create it inside the function'),
    styled: refused('is changed at'),
    seeded: refused('Math\\.random\\(\\) would give each executor a different value'),
    awaited: refused('is awaited'),
    toFile: refused('holds a file.*perExecutor'),
    writer: refused('holds a file.*perExecutor'),
    server: refused('is a socket.*perExecutor'),
    events: refused('a live EventEmitter'),
    pending: refused('Await it first'),
    ids: refused('in an array first'),
    nextId: refused('assigns to'),
    notes: refused('Use a Map'),
  });
  expect(once[0][0]).toBeGreaterThan(0);
  expect(onceMore).toEqual(once);
  expect(stderr.match(/from a task/g)).toHaveLength(2);
});

test('a constant that is made again counts in a fingerprint by its declaration and its value', async () => {
  const program = (locale, comment = '') => `import { readFileSync } from 'node:fs';
    import { createContext } from 'afterglow-rdd'; ${comment}
    const money = new Intl.NumberFormat('${locale}', JSON.parse(readFileSync('style.json', 'utf8')));
    let isReused = false;
    const sc = await createContext({ executors: 'inline', onWarning: ({ message }) => (isReused ||= /reused 1/.test(message)) });
    await sc.setCheckpointDir('checkpoints');
    console.log(JSON.stringify([await sc.range(1, 2, 1, 1).map((n) => money.format(n)).checkpoint({ name: 'texts' }).collect(), isReused]));`;
  const project = newProject();
  const run = (digits, ...code) => {
    writeFileSync(join(project, 'style.json'), JSON.stringify({ minimumFractionDigits: digits }));
    writeFileSync(join(project, 'main.mjs'), program(...code));
    return resultOf(project, ['main.mjs']);
  };
  expect(await run(1, 'en')).toEqual([['1.0'], false]);
  expect(await run(1, 'en', '\n// Moved down.\n')).toEqual([['1.0'], true]);
  expect(await run(2, 'en')).toEqual([['1.00'], false]);
  expect(await run(2, 'de')).toEqual([['1,00'], false]);
});

test('a schema counts by its descriptions, and not by what the driver has parsed with it', async () => {
  const project = newProject(
    {
      'main.mjs': `import { readFileSync } from 'node:fs'; import { createContext } from 'afterglow-rdd'; import { z } from 'zod';
        const Doc = z.object({ by: z.object({ name: z.string() }).optional() }).describe(readFileSync('prompt.txt', 'utf8'));
        if (process.argv[2]) Doc.parse({ by: { name: 'x' } });
        const sc = await createContext({ executors: 'inline' });
        await sc.setCheckpointDir('checkpoints');
        const prompts = sc.parallelize([{}], 1).map((doc) => Doc.parse(doc) && Doc.description).checkpoint({ name: 'prompts' });
        const [{ reused }] = await prompts.explainReuse();
        console.log(JSON.stringify([await prompts.first(), reused]));`,
      'prompt.txt': 'Be brief.',
    },
    ['zod'],
  );
  expect(await resultOf(project, ['main.mjs'])).toEqual(['Be brief.', 0]);
  expect(await resultOf(project, ['main.mjs', 'parse'])).toEqual(['Be brief.', 1]);
  writeFileSync(join(project, 'prompt.txt'), 'Be kind.');
  expect(await resultOf(project, ['main.mjs'])).toEqual(['Be kind.', 0]);
});

test('a logger beside the function does not keep a checkpoint from being reused', async () => {
  const main = `import { createContext } from 'afterglow-rdd'; import pino from 'pino';
    const log = pino();
    const tools = { log: pino().child({ step: 1 }), format: new Intl.NumberFormat('de') };
    const sc = await createContext({ executors: 'inline' });
    await sc.setCheckpointDir('checkpoints');
    await sc.range(0, 1, 1, 1).map((n) => log.info('computed') ?? tools.log.info(tools.format.format(n)) ?? n).checkpoint({ name: 'logged' }).count();`;
  const project = newProject({ 'main.mjs': main }, ['pino']);
  expect((await runNode(project, ['main.mjs'])).stdout).toContain('computed');
  expect((await runNode(project, ['main.mjs'])).stdout).toBe('');
});

test("a bundle's modules may be loaded on demand, and may fill their variables on first use", async () => {
  const project = newProject({
    'formats.js': `let format; export const getFormat = () => (format ??= new Intl.NumberFormat('de'));
      export const hasFormat = () => format !== undefined;`,
    'later.js': "const UNITS = ['m', 'km'].map((unit) => ' ' + unit); export const withUnit = (n) => n + UNITS[1];",
    'euros.js': `const format = new Intl.NumberFormat('en', { style: 'currency', currency: 'EUR' });
      export const euros = (n) => format?.format(n);`,
    'main.js': `import { createContext } from 'afterglow-rdd'; import { getFormat, hasFormat } from './formats.js';
      const sc = await createContext({ executors: 'inline' });
      const run = () => sc.parallelize([0.5]).mapAsync(async (n) => [getFormat().format(n), hasFormat(), (await import('./later.js')).withUnit(n)]).first();
      const { euros } = await import('./euros.js');
      const price = await sc.parallelize([1]).map((n) => euros(n)).first();
      console.log(JSON.stringify([await run(), getFormat().format(1.5), await run(), price]));`,
  });
  buildSync({
    ...BUNDLING,
    format: 'esm',
    entryPoints: [join(project, 'main.js')],
    outfile: join(project, 'bundle.mjs'),
  });
  const ofTask = ['0,5', true, '0.5 km'];
  expect(await resultOf(project, ['bundle.mjs'])).toEqual([ofTask, '1,5', ofTask, '€1.00']);
});
