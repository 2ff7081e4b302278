import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newContext } from '../support/context.mjs';
import { newProject, ROOT, resultOf } from '../support/programs.mjs';
import * as tickets from '../support/tickets.mjs';
import { isOpen, Status } from '../support/tickets.mjs';

const TSX = join(ROOT, 'node_modules/tsx/dist/cli.mjs');

const namesIn = (warnings) => warnings.map(({ message }) => /with "(.*)" by identity/.exec(message)[1]);

test('comparing a record with a constant object by identity is warned of, naming the constant', async () => {
  const sc = await newContext({ executors: 'inline' });
  const Local = { A: { id: 1 }, B: { id: 2 } };
  const [list, set, labels] = [[Local.A], new Set([Local.A]), new Map([[Local.A, 'a']])];
  const shared = sc.broadcast(Local);
  const same = (a, b) => a === b;
  const kindOf = (record) => record.kind;
  const is = (wanted) => (record) => record.kind === wanted;
  const handler = () => 1;
  class Rule {
    accepts(record) {
      return record.kind !== Local.B;
    }
  }
  const cases = [
    ['Local.A', (t) => t.kind === Local.A],
    ['Local.B', ({ kind }) => Local.B !== kind],
    // biome-ignore lint/suspicious/noDoubleEquals: it is what is being tested
    ['Local.A', ([, t]) => t?.kind == Local.A],
    ['Local.A', (t) => Object.is(t.kind, Local.A)],
    ['Local.A', (t) => [Local.A, Local.B].includes(t.kind)],
    ['Local.A', (t) => new Set([Local.A]).has(t.kind)],
    ['Local.B', (t) => t.kinds.indexOf(Local.B)],
    ['Local', (t) => Object.values(Local).find((kind) => kind === t.kind)],
    ['Local.A', (t) => t.items.filter(Boolean).some((item) => item.kind === Local.A)],
    ['list', (t) => list.includes(t.kind)],
    ['set', (t) => set.has(t.kind)],
    ['labels', (t) => labels.get(t.kind)],
    ['shared.value.A', (t) => t.kind === shared.value.A],
    ['Local.B', (t) => same(t.kind, Local.B)],
    ['Local.A', (t) => kindOf(t) === Local.A],
    ['wanted', is(Local.A)],
    ['Local.A', (t) => (Array.isArray(Local.A) ? Local.A.includes(t.kind) : t.kind === Local.A)],
    ['Local.A', (t) => (Local.A instanceof RegExp ? Local.A.test(t.kind) : t.kind === Local.A)],
    ['Local.A', (t) => (t.kind ?? Local.B) === Local.A],
    [
      'Local.A',
      (t) => {
        if (t.kind === Local.A) return true;
        return t.kind.id > 1;
      },
    ],
    ['Local.B', (t) => new Rule().accepts(t)],
    ['handler', (t) => t.handler === handler],
    ['Status.DONE', (t) => t.status === Status.DONE],
    ['Status.DONE', (t) => t.status === tickets.Status.DONE],
    ['Status.OPEN', (t) => isOpen(t)],
    [
      'Local.B',
      (t) => {
        const { B } = Local;
        switch (t.kind) {
          case B:
            return 1;
          default:
            return 0;
        }
      },
    ],
    [
      'Local.A',
      async function* (records) {
        for await (const { kind } of records) yield kind === Local.A;
      },
    ],
  ];
  for (const [name, fn] of cases) {
    sc.range(0, 1).map(fn);
    expect.soft(namesIn(sc.warnings.splice(0)), String(fn)).toEqual([name]);
  }
});

test("each place is warned of once, with its line and the remedy, also in a method of the records' class", async () => {
  const sc = await newContext({ executors: 'inline' });
  const [line] = /(?<=identity\.test\.ts:)\d+/.exec(new Error().stack);
  class Ticket {
    isDone() {
      return this.status === Status.DONE;
    }
  }
  const made = sc.range(0, 1).map(() => new Ticket());
  expect(sc.warnings).toEqual([]);
  made.filter((ticket) => ticket.isDone()).filter((ticket) => !ticket.isDone());
  const message = new RegExp(`identity\\.test\\.ts:${Number(line) + 3} .*"Status\\.DONE".*Compare a field`);
  expect(sc.warnings).toEqual([{ code: 'IDENTITY_COMPARED', message: expect.stringMatching(message) }]);
});

test('comparisons that a copy cannot spoil are not warned of', async () => {
  const sc = await newContext({ executors: 'inline' });
  const Level = { LOW: 'low', HIGH: 2, NONE: null, ANY: Symbol.for('any') };
  const [MISSING, DEFAULTS, NEEDLE] = [{}, {}, Buffer.from('a')];
  const byName = new Map([['open', Status.OPEN]]);
  const [names, seen] = [new Set(['a']), new Set()];
  const byPair = await sc.parallelize([[[1, 2], 'a']]).collectAsMap();
  const classify = (n) => (n > 1 ? Status.OPEN : Status.DONE);
  const find = (t) => t.found ?? MISSING;
  const isDefault = (options = DEFAULTS) => options === DEFAULTS;
  const [settings, groups] = [{ name: 'a', limits: {} }, new Map([['a', [{}]]])];
  class Plain {}
  class Machine {
    state = Status.OPEN;
    accepts() {
      return this.state === Status.OPEN;
    }
  }
  const functions = [
    (t) => t.level === Level.LOW || t.level !== Level.HIGH || t.level === Level.NONE || t.level === Level.ANY,
    (t) => t === null || t.status === undefined || t.a === t.b,
    (t) => t.status.label === Status.OPEN.label,
    (t) => t.constructor === Plain || t.constructor === Array || Object.getPrototypeOf(t) === Object.prototype,
    (t) => classify(t.n) === Status.OPEN,
    (t) => isOpen({ ...t, status: classify(t.n) }),
    (t) => byName.get(t.name) === Status.OPEN || Status[t.name] === Status.OPEN,
    (t) => find(t) === MISSING || isDefault(t.options),
    (t) => new Machine().accepts(t),
    (t) => t.name === settings[t.field] || [...groups].some(([name]) => name === t.name),
    (t) => {
      t.status = classify(t.n);
      return t.status === Status.OPEN;
    },
    (t) => {
      let sum = { status: Status.OPEN };
      for (const part of t.parts) sum = { ...sum, [part]: sum.count };
      return sum.status === Status.OPEN;
    },
    (t) =>
      names.has(t.name) || seen.has(t) || Object.values(Level).includes(t.level) || Object.keys(Status).includes(t),
    (t) => t.bytes.includes(NEEDLE) || byPair.get(t),
    (t) => t.numbers.map(classify).includes(Status.OPEN),
    (t) => t.numbers.reduce((best, n) => (best === MISSING ? n : best), MISSING),
  ];
  for (const fn of functions) {
    sc.range(0, 1).map(fn);
    expect.soft(sc.warnings.splice(0), String(fn)).toEqual([]);
  }
});

test('comparisons that allow for copies are not warned of', async () => {
  const sc = await newContext({ executors: 'inline' });
  const [ORIGIN, PATTERN, TODAY, wanted] = [{ x: 0 }, /^a/, new Date(5), { country: ['de'] }];
  const UNITS = Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`u${n}`, { factor: n }]));
  const BASE = UNITS.u20;
  function equal(a, b) {
    if (a === b) return true;
    return typeof a === 'object' && Object.keys(a).every((key) => equal(a[key], b[key]));
  }
  const matches = (value, rule) => (rule instanceof RegExp ? rule.test(value) : value === rule);
  class Period {
    includes(date) {
      return this.start <= Number(date);
    }
  }
  const functions = [
    (t) => equal(t.at, ORIGIN),
    (t) => t.at === ORIGIN || t.at.x === ORIGIN.x,
    (t) => matches(t, PATTERN),
    (t) => (Array.isArray(wanted.country) ? wanted.country.includes(t.country) : t.country === wanted.country),
    (t) => {
      if (typeof PATTERN !== 'string') return PATTERN.test(t);
      return t === PATTERN;
    },
    (period) => period.includes(TODAY),
    ({ unit }) => {
      if (typeof unit === 'string') unit = UNITS[unit];
      return unit === BASE;
    },
  ];
  const periods = sc.range(0, 1).map(() => new Period());
  for (const fn of functions) {
    periods.map(fn);
    expect.soft(sc.warnings.splice(0), String(fn)).toEqual([]);
  }
});

test.each([
  ['Node', 'mjs', 'module', []],
  ['tsx', 'ts', 'commonjs', [TSX]],
])(
  'a comparison by identity is found through imports and imported helpers, under %s',
  async (_, extension, type, runner) => {
    const project = newProject({
      'package.json': JSON.stringify({ type }),
      [`status.${extension}`]: `export const Status = { OPEN: {}, DONE: {} }; export const Level = { LOW: 'low' };
      export class Ticket {}
      export const isOpen = (ticket) => ticket.status === Status.OPEN;`,
      [`main.${extension}`]: `import { createContext } from 'afterglow-rdd';
      import { isOpen, Level, Status, Ticket } from './status.${extension}'; import * as all from './status.${extension}';
      const found = [];
      createContext({ executors: 'inline', onWarning: ({ message }) => found.push(/at (\\S+).*"(.*)"/.exec(message).slice(1)) }).then((sc) => {
        sc.range(0, 1).filter(isOpen).filter((t) => isOpen(t) || t.level === Level.LOW || t.constructor === Ticket)
          .filter((t) => { const isDone = (each) => each.status === Status.DONE; return isDone(t); })
          .filter((t) => t.status === all.Status.DONE);
        console.log(JSON.stringify(found));
      });`,
    });
    expect(await resultOf(project, [...runner, `main.${extension}`])).toEqual([
      [`status.${extension}:3`, 'Status.OPEN'],
      [`main.${extension}:6`, 'Status.DONE'],
      [`main.${extension}:7`, expect.stringMatching(/^(all\.)?Status\.DONE$/)],
    ]);
  },
);
