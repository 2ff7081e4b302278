import { expect, test } from 'vitest';
import { newProject, resultOf } from '../support/programs.mjs';

test('a named checkpoint is computed again when a hidden part changes, but not for one that makes no difference', async () => {
  const project = newProject({
    'cart.mjs': 'export const add = (cart) => cart.prices.push(1);',
    'main.mjs': `import { createContext } from 'afterglow-rdd'; import { add } from './cart.mjs';
      const n = Number(process.argv[2]);
      const frozenLater = (value) => (n === 1 ? value : Object.freeze(value));
      const hidden = Object.defineProperty({}, 'n', { value: n });
      const pattern = Object.assign(/a/g, { lastIndex: n });
      const defaults = new Proxy({}, { get: () => n });
      const cart = { prices: [], get total() { return this.prices.length * n; } };
      const [limits, probed] = [frozenLater({ most: 1 }), frozenLater({})];
      const site = n === 1 ? { host: 'a', url: 'a/' } : { host: 'a', get url() { return this.host + '/'; } };
      const functions = {
        hidden: () => hidden.n, pattern: () => pattern.lastIndex, defaults: () => defaults.any,
        cart: () => add(cart) && cart.total, probed: () => (Object.isFrozen(probed) ? 2 : 1),
        limits: () => limits.most, site: () => site.url,
      };
      const reused = []; const answers = [];
      const sc = await createContext({ executors: 'inline', onWarning: ({ message }) => reused.push(...(/"(\\w+)": reused 1/.exec(message)?.slice(1) ?? [])) });
      await sc.setCheckpointDir('checkpoints');
      for (const [name, fn] of Object.entries(functions)) answers.push(...(await sc.range(0, 1, 1, 1).map(fn).checkpoint({ name }).collect()));
      console.log(JSON.stringify({ answers, reused }));`,
  });
  expect(await resultOf(project, ['main.mjs', '1'])).toEqual({ answers: [1, 1, 1, 1, 1, 1, 'a/'], reused: [] });
  expect(await resultOf(project, ['main.mjs', '2'])).toEqual({
    answers: [2, 2, 2, 2, 2, 1, 'a/'],
    reused: ['limits', 'site'],
  });
});

test("the private state of an imported class's instance is refused, but only to the methods that need it", async () => {
  const project = newProject({
    'safes.mjs': `const CODE = Symbol('code'); const codes = new WeakMap();
      export class BySymbol { constructor() { Object.defineProperty(this, CODE, { value: 1 }); } code() { return this[CODE]; } kind() { return 'safe'; } }
      export class ByWeakMap { constructor() { codes.set(this, 1); } code() { return codes.get(this); } kind() { return 'safe'; } }`,
    'main.mjs': `import { createContext } from 'afterglow-rdd'; import { BySymbol, ByWeakMap } from './safes.mjs';
      const sc = await createContext({ executors: 'inline' });
      const outcome = (fn) => (async () => sc.range(0, 1).map(fn).first())().catch(({ code, message }) => code + message);
      const outcomes = [];
      for (const safe of [new BySymbol(), new ByWeakMap()]) outcomes.push(await outcome(() => safe.kind()), await outcome(() => safe.code()));
      console.log(JSON.stringify(outcomes));`,
  });
  expect(await resultOf(project, ['main.mjs'])).toEqual([
    'safe',
    expect.stringMatching(/^NOT_TRANSFERABLE.*"safe".*private state in CODE.*perExecutor/),
    'safe',
    expect.stringMatching(/^NOT_TRANSFERABLE.*"safe".*private state in codes.*perExecutor/),
  ]);
});
