import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newProject, ROOT, resultOf } from '../support/programs.mjs';

const TSX = join(ROOT, 'node_modules/tsx/dist/cli.mjs');

const inConfig = (...names) => names.map((name) => `${name} in config.mjs`);

test('state that differs in the executors is named once, and state that is right is not', async () => {
  const { cases, showsValue, first } = await resultOf(join(ROOT, 'test/fixtures/state'), ['main.mjs']);
  expect(cases).toEqual({
    set: inConfig('config.rate'),
    'set, again': [],
    'added and deleted': inConfig('config.added', 'config.gone'),
    nested: inConfig('config.db.host'),
    collections: inConfig('config.tiers', 'config.names', 'config.flags'),
    whole: inConfig('whole.hooks.format', 'whole.b'),
    'private let': ['rate in helpers.mjs'],
    'through a helper': inConfig('reached.deep'),
    'through a wrapper': inConfig('reached.wrapped'),
    'through perExecutor': inConfig('reached.viaClient'),
    instance: ['Till.tax in helpers.mjs', 'till.#fee in helpers.mjs'],
    'before a change': [],
    'after a change': inConfig('reached.later', 'level'),
    'own state': [],
    'own state, read later': [],
    'filled cache': [],
    'odd objects': [],
    sprung: 0,
    packages: [],
    'patched by an import': [],
    'decimal.js': ['Decimal.precision'],
    dayjs: ['dayjs.locale()', 'what dayjs.extend() has added'],
    luxon: ['Settings.defaultZone'],
    'patches out of reach': [],
    patches: ['Math.random', 'globalThis.fetch', 'Array.prototype.sum', 'BigInt.prototype.toJSON'],
    'patch in a helper': ['Date.now'],
    'replaced class': ['globalThis.Date'],
    'same as setup': [],
    'only setup': [],
    'only setup, by import()': inConfig('config.rate'),
    'unlike setup': inConfig('bySetup.other'),
    'configured by the task': [],
    "the script's variable": [expect.stringContaining('only its own copy of own.rate in main.mjs')],
    inline: [],
  });
  expect(showsValue).toBe(false);
  expect(first).toContain('setup');
});

test('under tsx, CommonJS modules are compared too, and setup gives the executors the change', async () => {
  const project = newProject({
    'config.ts': `export const config = { rate: 1, tax: 1 };
      export let level = 1;
      export function setLevel(value: number) { level = value; }`,
    'price.ts': `import { config, level } from './config';
      export const price = (n: number) => n * config.rate * level;`,
    'main.ts': `import { createContext } from 'afterglow-rdd';
      import { config, setLevel } from './config';
      import { price } from './price';
      function setup() { config.rate = 5; setLevel(2); }
      async function run(options: object) {
        const names: string[] = [];
        const onWarning = ({ message }) => names.push(/driver in (.*), which/.exec(message)?.[1] ?? message);
        const sc = await createContext({ executors: 1, onWarning, ...options });
        const prices = await sc.range(1, 2).map((n) => price(n) * config.tax).collect();
        await sc.stop();
        return [prices, names];
      }
      (async () => {
        const onlySetup = await run({ setup });
        setup();
        console.log(JSON.stringify([onlySetup, await run({}), await run({ setup })]));
      })();`,
  });
  expect(await resultOf(project, [TSX, 'main.ts'])).toEqual([
    [[10], []],
    [[1], ['config.rate in config.ts', 'level in config.ts']],
    [[10], []],
  ]);
});

test('setup counts in the fingerprints of checkpoints, loops and memos, and a version stands for its code', async () => {
  const main = (change) => `import { createContext } from 'afterglow-rdd';
    import { config, connect } from './config.mjs';
    const [executors, rate] = [JSON.parse(process.argv[2]), Number(process.argv[3])];
    const setup = () => { connect(); config.rate = ${change}; };
    const said = {};
    const onWarning = ({ message }) => (said[/"(\\w+)"/.exec(message)[1]] = message);
    const sc = await createContext({ executors, onWarning, ...(rate && { setup }) });
    await sc.setCheckpointDir('checkpoints');
    const priced = () => sc.range(1, 2, 1, 1).map((n) => n * config.rate);
    const plain = await priced().checkpoint({ name: 'plain' }).collect();
    const pinned = priced().checkpoint({ name: 'pinned', version: '1' });
    const after = await pinned.map((n) => n * config.rate).checkpoint({ name: 'after' }).collect();
    const step = (rdd) => rdd.map((n) => n * config.rate);
    const loop = await (await sc.iterate(pinned, step, { name: 'loop', maxRounds: 1 })).rdd.collect();
    const memo = await sc.range(1, 2).mapAsync(async (n) => n * config.rate, { memo: { name: 'memo' } }).collect().catch((error) => error.message);
    console.log(JSON.stringify({ results: [plain, await pinned.collect(), after, loop].flat(), memo, said }));
    await sc.stop();`;
  const project = newProject({
    'config.mjs': `export const config = { rate: 1 };
      let session;
      export function connect() { if (!session) session = { id: Math.random() }; }`,
    'main.mjs': main('rate'),
    'edited.mjs': main('rate + 1'),
  });
  const run = (file, rate) => resultOf(project, [file, '"inline"', String(rate)]);

  expect(await run('main.mjs', 2)).toMatchObject({ results: [2, 2, 4, 4], memo: [2] });
  const again = await run('main.mjs', 2);
  expect(again).toMatchObject({ results: [2, 2, 4, 4], memo: [2] });
  expect(again.said.plain).toContain('reused 1 of 1');

  const edited = await run('edited.mjs', 2);
  expect(edited.results).toEqual([3, 2, 6, 6]);
  expect(edited.said.plain).toMatch(/the code changed \(.*setup/);
  expect(edited.memo).toMatch(/a different function.*setup/);

  const other = await run('main.mjs', 3);
  expect(other.results).toEqual([3, 3, 9, 9]);
  expect(other.said.pinned).toContain('the variable rate, for setup');

  expect((await run('main.mjs', 0)).said.plain).toContain('setup is gone');
});
