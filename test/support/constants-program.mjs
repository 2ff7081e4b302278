// A program whose constants cannot be copied. It prints what came of each function: a result, or the error's message.
export const constantsProgram = `import { EventEmitter } from 'node:events';
import { createWriteStream, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { promisify } from 'node:util';
import { threadId } from 'node:worker_threads';
import { gzip } from 'node:zlib';
import { createContext } from 'afterglow-rdd';
import pino from 'pino';
import * as z from 'zod/mini';
import { memoize } from 'memoize';

const LIMIT = 5;
function bounded() { return z.number().check(z.maximum(LIMIT)); }
const Doc = z.object({ n: bounded() });
const Tree = z.object({ get kids() { return z.array(Tree); } });
const money = new Intl.NumberFormat('de', { minimumFractionDigits: JSON.parse(readFileSync('digits.json', 'utf8')) });
const tools = { encoder: new TextEncoder(), zip: promisify(gzip) };
const log = pino({ base: { run: Math.random() } }, process.stderr);
const made = memoize(() => [threadId, Math.random()]);
function slowFibonacci(n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }
const fibonacci = memoize(slowFibonacci);
const { put, take } = ((box) => ({ put: memoize((n) => box.push(n)), take: memoize(() => box.pop()) }))([]);
class Price { constructor(n) { this.n = n; } get text() { return money.format(this.n); } }
const scaler = (factor) => { const seen = new WeakMap(); const key = {}; return () => seen.get(key) ?? seen.set(key, factor).get(key); };
const [double, triple] = [scaler(2), scaler(3)];
const onlyOnDriver = memoize((n) => n, threadId > 0 && null.fails);

const changed = memoize((n) => n);
changed.cache.set(1, 'one');
const registry = new Registry();
registry.learn('one');
const quiet = pino(process.stderr);
quiet.level = 'silent';
const tuned = { unit: 'm', encoder: new TextEncoder() };
const alias = [tuned];
alias[0].unit = 'km';
let digits = 1;
digits = 3;
const precise = new Intl.NumberFormat('en', { minimumFractionDigits: digits });
const style = { minimumFractionDigits: 1 };
const styled = new Intl.NumberFormat('en', style);
style.minimumFractionDigits = 2;
const visits = new (class { #seen = new Set(); isNew(n) { return !this.#seen.has(n) && Boolean(this.#seen.add(n)); } })();
const filled = new Registry();
const fill = (target) => target.learn('two') ?? 1;
process.exitCode = fill(filled) - 1;
const report = createWriteStream('report.txt');
const named = pino({ base: { file: report.path } }, process.stderr);
class Formats { static list = new Intl.ListFormat('en'); static join(items) { return Formats.list.format(items); } }
const Id = z.object({ id: z.uuid() });
const Json = z.lazy(() => z.union([z.number(), z.array(Json)]));
class Seen { #all = new Set(); isNew(n) { return !this.#all.has(n) && Boolean(this.#all.add(n)); } }
const nested = { seen: new (class extends Seen {})() };
const journal = new (class { #file = 'journal.txt'; constructor() { this.reset(); } reset() { writeFileSync(this.#file, ''); } file() { return this.#file; } })();
const currency = { style: 'currency', currency: 'USD' };
function override(options, flags) { for (const key in flags) options[key] = flags[key]; }
override(currency, { currency: 'EUR' });
const overridden = new Intl.NumberFormat('en', currency);
const rejected = [];
const Small = z.catch(bounded(), () => rejected.push(1));
class Row { static format = new Intl.NumberFormat('en'); n = 1; }
class Limits { most = 5; check() { const Size = z.number().check(z.maximum(this.most)); return (n) => z.safeParse(Size, n).success; } }
const seeded = { seed: Math.random(), encoder: new TextEncoder() };
const toFile = pino(pino.destination('out.log'));
const writer = { out: createWriteStream('out.txt') };
const server = createServer();
const events = new EventEmitter();
const pending = Promise.resolve(1);
const ids = [1, 2].values();
const nextId = ((n) => () => ++n)(0);
const owner = {};
const notes = new WeakMap([[owner, 1]]);
function Registry() { return new (class { #names = []; learn(name) { this.#names.push(name); } count() { return this.#names.length; } })(); }

async function main() {
  let warnings;
  const sc = await createContext({ executors: 1, maxTaskAttempts: 1, onWarning: ({ message }) => warnings.push(message) });
  const local = new Intl.ListFormat('en');
  const awaited = new Intl.NumberFormat(await Promise.resolve('de'));
  const calls = sc.accumulator(0);
  const counted = memoize((n) => (calls.add(1), n));
  const shared = sc.broadcast('de');
  const ofBroadcast = new Intl.NumberFormat(shared.value);
  log.debug('starting');
  z.parse(Json, [1]);
  z.parse(Doc, { n: fibonacci(3) });
  const functions = {
    schema: (n) => z.safeParse(Doc, { n }).success,
    recursiveSchema: () => z.safeParse(Tree, { kids: [{ kids: [1] }] }).success,
    formatter: (n) => money.format(n),
    holder: (n) => tools.encoder.encode('é'.repeat(n)).length,
    logger: (n) => log.info({ n }, 'from a task') ?? log.level,
    recursiveHelper: (n) => fibonacci(n * 10),
    destructured: (n) => put(n) && take(n),
    method: (n) => new Price(n).text,
    closures: () => [double(), triple()],
    local: (n) => local.format(['a', String(n)]),
    shadowed: ((LIMIT, money) => (n) => [z.safeParse(Doc, { n }).success, LIMIT, money])(100, 'm'),
    counted: () => counted(1),
    once: () => made(), onceMore: () => [...made()],
    onlyOnDriver: (n) => onlyOnDriver(n),
    visits: (n) => visits.isNew(n), visitsAgain: (n) => [visits.isNew(n)],
    statics: (n) => Formats.join(['a', String(n)]),
    id: (id) => z.safeParse(Id, { id }).success,
    lazySchema: (n) => z.safeParse(Json, [n]).success,
    nested: (n) => nested.seen.isNew(n), nestedAgain: (n) => [nested.seen.isNew(n)],
    ofBroadcast: (n) => ofBroadcast.format(n / 2),
    journal: () => journal.file(),
    overridden: (n) => overridden.format(n),
    twoCopies: (n) => z.parse(Small, n) && rejected.length,
    record: () => new Row(),
    ofThis: new Limits().check(),
    filled: () => filled.count(),
    named: () => named.info('x'),
    changed: (n) => changed(n),
    registry: () => registry.count(),
    quiet: () => quiet.isLevelEnabled('info'),
    aliased: () => tuned.encoder.encode(tuned.unit).length,
    precise: (n) => precise.format(n),
    styled: (n) => styled.format(n) + style.minimumFractionDigits,
    seeded: () => seeded.encoder.encode(seeded.seed).length,
    awaited: (n) => awaited.format(n),
    toFile: () => toFile.info('x'),
    writer: () => writer.out.write('x'),
    server: () => server.address(),
    events: (n) => events.emit('seen', n),
    pending: () => pending.then(String),
    ids: () => ids.next().value,
    nextId: () => nextId(),
    notes: () => notes.get(owner),
  };
  const outcomes = {};
  for (const [name, fn] of Object.entries(functions)) {
    warnings = [];
    const outcome = await (async () => sc.parallelize([1, 7], 1).map(fn).collect())().catch((error) => error.code + ' ' + error.message);
    outcomes[name] = warnings.length > 0 ? 'warned ' + warnings : outcome;
  }
  const formatted = (locale) => {
    const { digits } = JSON.parse(readFileSync('style.json', 'utf8'));
    writeFileSync('style.json', '{ "digits": 0 }');
    const format = new Intl.NumberFormat(locale, { minimumFractionDigits: digits });
    return sc.parallelize([1], 1).map((n) => format.format(n)).first();
  };
  outcomes.ofRunningCall = [await formatted('de'), await formatted('en')];
  console.log(JSON.stringify({ ...outcomes, calls: calls.value }));
  await sc.stop();
}
main();`;

/** A package's `memoize` whose result cannot be copied, since its cache keeps private fields. */
export const memoizeModule = `class Cache { #map = new Map(); has(key) { return this.#map.has(key); } get(key) { return this.#map.get(key); } set(key, value) { this.#map.set(key, value); } }
export function memoize(fn) {
  const memoized = (key) => { if (!memoized.cache.has(key)) memoized.cache.set(key, fn(key)); return memoized.cache.get(key); };
  return Object.assign(memoized, { cache: new Cache() });
}`;
