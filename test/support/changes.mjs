// Programs in which a function multiplies by a rate that it gets in some roundabout way. Each is a folder with a
// `lib` that exports `f`. `RATE` stands for a number that a module has read from a file, so no code shows it.
const manifest = (name, rest = {}) => JSON.stringify({ name, version: '1.0.0', ...rest });
const esPackage = (name, code) => ({
  [`node_modules/${name}/package.json`]: manifest(name, { type: 'module', main: 'index.js' }),
  [`node_modules/${name}/index.js`]: code,
});
const commonPackage = (name, code, rest) => ({
  [`node_modules/${name}/package.json`]: manifest(name, rest),
  [`node_modules/${name}/index.js`]: code,
});
const REQUIRE = "import { createRequire } from 'node:module'; const load = createRequire(import.meta.url);";
const MEMOIZE = '(fn) => { const known = new Map(); return (n) => known.get(n) ?? known.set(n, fn(n)).get(n); }';

/** The text of `lib.mjs`, and a function from the rate to the other files. The variable `RATE` holds it too. */
export const SEEN = {
  'a field beside one that always changes': [
    'const s = { r: RATE(), at: Math.random() }; export const f = (n) => n * s.r;',
  ],
  'a Map': ["const s = new Map([['r', [RATE()]]]); export const f = (n) => n * s.get('r')[0];"],
  'a method': ['const s = { r: RATE(), of(n) { return n * this.r; } }; export const f = (n) => s.of(n);'],
  'a static field': [
    'class P { static r = RATE(); of(n) { return n * P.r; } } const p = new P(); export const f = (n) => p.of(n);',
  ],
  'a private field': [
    'class P { #r = RATE(); of(n) { return n * this.#r; } } const p = new P(); export const f = (n) => p.of(n);',
  ],
  'a static private field': [
    'class P { static #r = RATE(); static of(n) { return n * P.#r; } } export const f = (n) => P.of(n);',
  ],
  'a bound private method': [
    'class P { r = RATE(); #of(n) { return n * this.r; } get of() { return this.#of.bind(this); } } const { of } = new P(); export const f = (n) => of(n);',
  ],
  'a WeakMap': [
    'const rates = new WeakMap(), key = {}; rates.set(key, RATE()); export const f = (n) => n * rates.get(key);',
  ],
  'a prototype': ['const s = Object.create({ rate: RATE() }); export const f = (n) => n * s.rate;'],
  'a prototype of an object that is used whole': [
    'const s = Object.create({ rate: RATE() }), of = (x) => x.rate; export const f = (n) => n * of(s);',
  ],
  "a class's prototype": [
    'class P { of(n) { return n * this.r; } } P.prototype.r = RATE(); export const f = (n) => new P().of(n);',
  ],
  'a parent class': [
    'const Base = ((r) => class { of(n) { return n * r; } })(RATE()); class P extends Base {} export const f = (n) => new P().of(n);',
  ],
  "an arrow's this": [
    'class P { r = RATE(); of = (n) => n * this.r; } const p = new P(); export const f = (n) => p.of(n);',
  ],
  'a hidden field': [
    "const s = Object.defineProperty({}, 'r', { value: RATE() }), of = (x) => x.r; export const f = (n) => n * of(s);",
  ],
  'a field under a symbol': ['const k = Symbol(), s = { [k]: RATE() }; export const f = (n) => n * s[k];'],
  'a field of an array': [
    'const s = Object.assign([], { r: RATE() }), of = (x) => x.r; export const f = (n) => n * of(s);',
  ],
  'a getter': ['const s = ((r) => ({ get r() { return r; } }))(RATE()); export const f = (n) => n * s.r;'],
  'a proxy': ['const s = ((r) => new Proxy({}, { get: () => r }))(RATE()); export const f = (n) => n * s.r;'],
  'a bound function': ['const g = ((r, n) => n * r).bind(null, RATE()); export const f = (n) => g(n);'],
  'a promise': ['const r = Promise.resolve(RATE()); export const f = async (n) => n * (await r);'],
  'a WeakRef': [
    'export const s = { r: RATE() }; const ref = new WeakRef(s); export const f = (n) => n * ref.deref().r;',
  ],
  'a typed array': ['const s = Uint8Array.of(RATE()); export const f = (n) => n * s[0];'],
  'a URL': ["const u = new URL('http://a/?' + RATE()); export const f = (n) => n * u.search.slice(1);"],
  'a format of Intl': [
    "const s = new Intl.NumberFormat('en', { minimumIntegerDigits: RATE() }); export const f = (n) => s.format(n).length;",
  ],
  'an event listener': [
    "import { EventEmitter } from 'node:events'; const e = new EventEmitter(); ((r) => e.on('x', (o) => { o.n *= r; }))(RATE()); export const f = (n) => { const o = { n }; e.emit('x', o); return o.n; };",
  ],
  promisify: [
    "import { promisify } from 'node:util'; const g = promisify(((r) => (n, done) => done(null, n * r))(RATE())); export const f = (n) => g(n);",
  ],
  'a generated function': ["const g = new Function('n', 'return n * ' + RATE()); export const f = (n) => g(n);"],
  'a global': ['globalThis.aRate = RATE(); export const f = (n) => n * aRate;'],
  'a member of globalThis': [
    "Object.defineProperty(globalThis, 'bRate', { value: RATE() }); export const f = (n) => n * globalThis.bRate;",
  ],
  'a variable of the environment': ['export const f = (n) => n * process.env.RATE;'],
  'a destructured variable': ['export const f = (n) => { const { env: { RATE: r } } = process; return n * r; };'],
  'an imported environment': ["import { env } from 'node:process'; export const f = (n) => n * env.RATE;"],
  'a variable with a computed name': [
    "const get = (name) => process.env[name]; export const f = (n) => n * get('RATE');",
  ],
  "the program's arguments": ['export const f = (n) => n * process.argv[2];'],
  'the time zone of a date that names none': [
    "export const f = (n) => (n * -Date.parse('1970-01-01 00:00')) / 3_600_000;",
  ],
  'the time zone in a package': [
    "export { f } from 'hours';",
    () => esPackage('hours', 'const hours = () => new Date(0).getHours(); export const f = (n) => n * hours();'),
  ],
  'a variable that a helper in a package reads': [
    "import f from 'fees'; export { f };",
    () => commonPackage('fees', 'const r = () => process.env.RATE; module.exports = (n) => n * r();'),
  ],
  'a package for some systems': [
    "import f from 'fees'; export { f };",
    (rate) => commonPackage('fees', `const r = () => ${rate}; module.exports = (n) => n * r();`, { os: ['!aix'] }),
  ],
  'a setting that a package keeps in an object': [
    "import { of, set } from 'price'; const setUp = () => { set(RATE()); }; setUp(); export const f = (n) => of(n);",
    () =>
      esPackage(
        'price',
        "const all = new Map(), get = () => all.get('r'); export const set = (r) => all.set('r', r), of = (n) => n * get();",
      ),
  ],
  'a value beside a logger': [
    "import logger from 'logger'; const log = logger(), r = RATE(); export const f = (n) => [log.child({ n })].map((each) => each.info(n) ?? n * r)[0];",
    () =>
      commonPackage(
        'logger',
        'const no = () => {}; module.exports = () => ({ pid: process.pid, debug: no, info: no, warn: no, error: no, child() { return this; } });',
      ),
  ],
  'the time zone': ['export const f = (n) => n * new Date(0).getHours();'],
  'a file from createRequire': [
    `${REQUIRE} export const f = load('./g.cjs');`,
    (rate) => ({ 'g.cjs': `module.exports = (n) => n * ${rate};` }),
  ],
  'a file that the function requires': [
    `${REQUIRE} export const f = (n) => n * load('./r.json');`,
    (rate) => ({ 'r.json': `${rate}` }),
  ],
  'a file that the function imports': [
    "export const f = async (n) => n * (await import('./g.mjs')).r;",
    (rate) => ({ 'g.mjs': "export * from './h.mjs';", 'h.mjs': `export const r = ${rate};` }),
  ],
  'a variable in a file that the function imports': [
    "export const f = async (n) => n * (await import('./g.mjs')).r;",
    () => ({ 'g.mjs': 'export const r = process.env.RATE;' }),
  ],
  'a file with a computed name': [
    "const { g } = await import(['.', 'g.mjs'].join('/')); export const f = (n) => g(n);",
    (rate) => ({ 'g.mjs': `export const g = (n) => n * ${rate};` }),
  ],
  'a file that only import finds': [
    "export { f } from '#src/g';",
    (rate) => ({
      'package.json': '{ "imports": { "#src/*": { "import": "./*.mjs" } } }',
      'g.mjs': `export const f = (n) => n * ${rate};`,
    }),
  ],
  'a file with an escaped name': [
    "export { f } from './a%20b.mjs';",
    (rate) => ({ 'a b.mjs': `export const f = (n) => n * ${rate};` }),
  ],
  "a package's inner file": [
    "export { f } from 'fees';",
    (rate) => ({
      ...esPackage('fees', "import { rate } from './rate.js'; export const f = (n) => n * rate();"),
      'node_modules/fees/rate.js': `export const rate = () => ${rate};`,
    }),
  ],
  "a package's data file": [
    "import f from 'fees'; export { f };",
    (rate) => ({
      ...commonPackage(
        'fees',
        "module.exports = (n) => n * require('fs').readFileSync(__dirname + '/rate.txt', 'utf8');",
      ),
      'node_modules/fees/rate.txt': `${rate}`,
    }),
  ],
  "a package's undeclared dependency": [
    "import f from 'outer'; export { f };",
    (rate) => ({
      ...commonPackage('outer', "const inner = require('inner'); module.exports = (n) => inner(n);"),
      ...commonPackage('inner', `module.exports = (n) => n * ${rate};`),
    }),
  ],
  "a package's memoize": [
    "import memoize from 'memoize'; const g = memoize(((r) => (n) => n * r)(RATE())); export const f = (n) => g(n);",
    () => commonPackage('memoize', `module.exports = ${MEMOIZE};`),
  ],
  "a package's instance": [
    "import { P } from 'price'; const p = new P(RATE()); export const f = (n) => p.of(n);",
    () =>
      esPackage(
        'price',
        'const rates = new WeakMap(); export class P { constructor(r) { rates.set(this, r); } of(n) { return n * rates.get(this); } }',
      ),
  ],
  "a package's setting": [
    "import { of, set } from 'price'; set(RATE()); export const f = (n) => of(n);",
    () => esPackage('price', 'let r; export const set = (rate) => { r = rate; }, of = (n) => n * r;'),
  ],
  'a variable that is passed to a package': [
    "import { of, set } from 'price'; const r = process.env.RATE; set(r); export const f = (n) => of(n);",
    () =>
      esPackage('price', 'const all = []; export const set = (rate) => all.push(rate), of = (n) => n * all.at(-1);'),
  ],
  "lodash's memoize": [
    "import _ from 'lodash'; const g = _.memoize(((r) => (n) => _.sum([n * r]))(RATE())); export const f = (n) => g(n);",
  ],
  "lodash's chain": [
    "import _ from 'lodash'; const r = RATE(); export const f = (n) => _([n]).map((x) => x * r).sum();",
  ],
  'a zod schema': [
    "import { z } from 'zod'; const s = z.object({ n: z.number(), r: z.number().default(RATE()) }).transform(({ n, r }) => n * r); export const f = (n) => s.parse({ n });",
  ],
  'a client of openai': [
    "import OpenAI from 'openai'; const client = new OpenAI({ apiKey: 'key', maxRetries: RATE() }); export const f = (n) => (client.embeddings.create.name, n * client.withOptions({}).maxRetries);",
  ],
};

/** With what the run says that it cannot see. */
export const UNSEEN = {
  "a detached arrow's this": [
    'class P { r = RATE(); of = (n) => n * this.r; } export const { of: f } = new P();',
    /arrow function whose "this"/,
  ],
  'a module with a computed name': [
    "export const f = async (n) => n * (await import('../rate' + '.mjs'.repeat(n))).RATE();",
    /loads a module by a computed name/,
  ],
  'a generator': [
    'const g = (function* (r) { for (;;) yield r; })(RATE()); export const f = (n) => n * g.next().value;',
    /variable g in .* holds a built-in Generator/,
  ],
  'a hash': [
    "import { createHash } from 'node:crypto'; const h = createHash('md5').update('' + RATE()); export const f = (n) => (h.copy().digest('hex')[0] === 'c' ? 2 : 3);",
    /holds a built-in Hash/,
  ],
  eval: ["const r = RATE(); export const f = (n) => n * eval('r');", /function f in .* uses eval/],
};

/** One program, with a named checkpoint for each of `cases`. It prints what each gave, and what was said of it. */
export function projectFor(cases, rate, options = '') {
  const files = {
    'package.json': '{}',
    'rate.txt': `${rate}`,
    'rate.mjs':
      "import { readFileSync } from 'node:fs'; export const RATE = () => Number(readFileSync('rate.txt', 'utf8'));",
  };
  const names = Object.keys(cases);
  for (const [index, [lib, others]] of Object.values(cases).entries()) {
    const own = {
      'lib.mjs': `import { RATE } from '../rate.mjs'; ${lib}`,
      ...(typeof others === 'function' && others(rate)),
    };
    for (const [path, text] of Object.entries(own)) files[`${index}/${path}`] = text;
  }
  files['main.mjs'] = `import { createContext } from 'afterglow-rdd';
    ${names.map((_, index) => `import { f as f${index} } from './${index}/lib.mjs';`).join('\n')}
    let said;
    const sc = await createContext({ executors: 1, onWarning: ({ message }) => { said = message; } });
    await sc.setCheckpointDir('saved');
    const outcome = async (rdd, name) => ({ result: (said = '', await rdd.checkpoint({ name, ${options} }).first()), said });
    console.log(JSON.stringify({
      ${names.map((name, index) => `${JSON.stringify(name)}: await outcome(sc.range(1, 2).mapAsync(async (n) => f${index}(n)), 'job ${index}'),`).join('\n')}
    }));`;
  return files;
}
