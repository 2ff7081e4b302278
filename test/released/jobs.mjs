// A program written against the first release, with a named checkpoint over each kind of source and operator.
// What that release stored for it is in the fixtures, so no function or value here may change.
// Usage: node jobs.mjs REDIS_URL, in a project that `project.mjs` has set up.
import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { createContext, taskContext } from 'afterglow-rdd';
import { redisStore } from 'afterglow-rdd/redis';
import { shout } from 'loud';
import { isEven, LIMITS } from './rules.mjs';

const FILES = {
  'fixed://data/words/a.txt': 'tern gull\nskua\ngull tern\npetrel\n',
  'fixed://data/words/b.txt': 'auk\nskua auk\n',
  // Two lines. Each build of Node packs them in its own way.
  'fixed://data/words.txt.gz': Buffer.from(
    '1f8b08000000000000034bcd4c492de22a4ece2f492de20200f73f1a2e0d000000',
    'hex',
  ).toString('latin1'),
  'fixed://data/birds.csv': 'name,weight,seen\ntern,0.1,2026-03-01\n"gull, herring",1.2,2026-03-02\nauk,,2026-03-03\n',
  'fixed://data/birds.jsonl': '{"name":"tern"}\n{"name":"gull","ring":7}\nnot json\n{"name":"auk"}\n',
};

/** A local file's fingerprint holds its path and time, which differ from one machine to the next. */
const fixedFiles = {
  name: 'fixed',
  open() {
    const infoOf = (path) => ({ path, size: FILES[path].length, version: '1' });
    return {
      stat: async (path) => (path in FILES ? infoOf(path) : undefined),
      async *list(folder) {
        for (const path of Object.keys(FILES)) if (path.startsWith(`${folder}/`)) yield infoOf(path);
      },
      async *read({ path }, start, end) {
        yield Buffer.from(FILES[path], 'latin1').subarray(start, end);
      },
      async close() {},
    };
  },
};

const json = {
  name: 'json',
  encode: (records) => Buffer.from(JSON.stringify(records)),
  decode: (bytes) => JSON.parse(Buffer.from(bytes)),
};

class Scale {
  static UNIT = 'cm';
  constructor(factor) {
    this.factor = factor;
  }
  of(n) {
    return `${n * this.factor} ${Scale.UNIT}`;
  }
}

function ticket(n) {
  return `#${n}`;
}

const bird = (n) => ({
  id: n,
  name: `bird ${n}`,
  kind: n % 2 ? 'gull' : 'tern',
  weight: n / 4,
  seen: new Date(n * 86_400_000),
  tags: Array.from({ length: n % 3 }, (_, i) => ({ i })),
  nest: { at: [n, -n] },
  ringed: n % 5 ? n % 2 === 0 : null,
});

function sources(sc) {
  const columns = { weight: 'number', seen: 'date' };
  return {
    range: sc.range(1, 20, 3, 2),
    parallelize: sc.parallelize([1, 'two', [3], { four: 4n }, new Map([[5, undefined]])], 2),
    columns: sc.parallelize(
      Array.from({ length: 20 }, (_, n) => bird(n)),
      2,
    ),
    textFile: sc.textFile('fixed://data/words', 3),
    gzip: sc.textFile('fixed://data/words.txt.gz', { partitions: 1, encoding: 'utf-8' }),
    wholeTextFiles: sc.wholeTextFiles('fixed://data/words/*.txt', 2),
    csvFile: sc.csvFile('fixed://data/birds.csv', { partitions: 2, columns }),
    csvRows: sc.csvFile('fixed://data/birds.csv', { partitions: 1, header: false, delimiter: ',', skipLines: 1 }),
    jsonLines: sc.jsonLines('fixed://data/birds.jsonl', { partitions: 2, onBadRecord() {} }),
  };
}

function operators(sc) {
  const numbers = () => sc.range(0, 6, 1, 2);
  const pairs = () => numbers().map((n) => [n % 3, n]);
  const others = () => sc.range(2, 5, 1, 2).map((n) => [n, -n]);
  const add = (a, b) => a + b;
  return {
    map: numbers().map((n) => n * n),
    filter: numbers().filter((n) => n > 1),
    flatMap: numbers().flatMap((n) => [n, n]),
    keyBy: numbers().keyBy((n) => n % 2),
    keys: pairs().keys(),
    values: pairs().values(),
    mapValues: pairs().mapValues((n) => n + 1),
    flatMapValues: pairs().flatMapValues((n) => [n, -n]),
    mapAsync: numbers().mapAsync(async (n) => n + 1, { concurrency: 2, retries: 1 }),
    mapBatches: numbers().mapBatches(async (batch) => [batch.join()], { size: 2 }),
    mapPartitions: numbers().mapPartitions(async function* (records) {
      for await (const n of records) yield -n;
    }),
    mapPartitionsWithIndex: numbers().mapPartitionsWithIndex((index) => [index]),
    glom: numbers().glom(),
    sample: sc.range(0, 20, 1, 2).sample(false, 0.5, 7),
    sampleWithReplacement: sc.range(0, 20, 1, 2).sample(true, 1.5, 7),
    randomSplit: sc.range(0, 20, 1, 2).randomSplit([1, 2], 7)[1],
    zipWithIndex: pairs().zipWithIndex(),
    zip: numbers().zip(pairs()),
    union: sc.union([numbers(), pairs()]),
    cartesian: numbers().cartesian(sc.range(0, 2, 1, 1)),
    coalesce: numbers().coalesce(1),
    repartition: numbers().repartition(2),
    partitionBy: pairs().partitionBy(2),
    distinct: pairs().keys().distinct(2),
    intersection: numbers().intersection(others().keys(), 2),
    subtract: numbers().subtract(others().keys(), 2),
    groupBy: numbers().groupBy((n) => n % 2, 2),
    groupByKey: pairs().groupByKey(2),
    reduceByKey: pairs().reduceByKey(add, 2),
    foldByKey: pairs().foldByKey(0, add, 2),
    aggregateByKey: pairs().aggregateByKey('', add, add, 2),
    combineByKey: pairs().combineByKey(String, add, add, 2),
    cogroup: pairs().cogroup(others(), 2),
    join: pairs().join(others(), 2),
    leftOuterJoin: pairs().leftOuterJoin(others(), 2),
    rightOuterJoin: pairs().rightOuterJoin(others(), 2),
    fullOuterJoin: pairs().fullOuterJoin(others(), 2),
    subtractByKey: pairs().subtractByKey(others(), 2),
    sortBy: numbers().sortBy((n) => n % 4, true, 2),
    sortByKey: pairs().sortByKey(false, 2),
    withoutShuffle: pairs().partitionBy(2).reduceByKey(add, 2),
    twoShuffles: pairs().reduceByKey(add, 2).union(others().groupByKey(2)),
  };
}

function functions(sc) {
  const one = () => sc.range(3, 4, 1, 1);
  const settings = { prefix: 'n', since: new Date(0), pattern: /\d/g, seen: new Set([3]), bytes: Buffer.from('ab') };
  const offset = 10;
  const scale = new Scale(2);
  const rates = sc.broadcast(new Map([[3, 0.5]]));
  const client = sc.perExecutor(() => ({ ask: (n) => n + offset }));
  const calls = sc.accumulator(0);
  const bound = ticket.bind(null);
  return {
    constant: one().map((n) => n + offset),
    capturedValues: one().map((n) => [settings, n]),
    helper: one().map((n) => ticket(n)),
    boundFunction: one().map((n) => bound(n)),
    builtIn: one().map(String),
    class: one().map((n) => new Scale(3).of(n)),
    instance: one().map((n) => scale.of(n)),
    projectImport: one().map((n) => [isEven(n), LIMITS.most]),
    packageImport: one().map((n) => shout(n)),
    nodeImport: one().map((n) => createHash('md5').update(`${n}`).digest('hex')),
    taskContext: one().map(() => taskContext().partition),
    broadcast: one().map((n) => rates.value.get(n)),
    perExecutor: one().map((n) => client.value.ask(n)),
    accumulator: one().map((n) => calls.add(n)),
  };
}

const answers = {};
const reports = [];
const options = {
  executors: 2,
  fileSystems: { fixed: fixedFiles },
  stores: { offHeap: redisStore({ url: process.argv[2] }) },
  onWarning: ({ message }) => reports.push(message),
};
const layout = { depth: null, maxArrayLength: null, breakLength: Number.POSITIVE_INFINITY, compact: true };

async function note(name, rdd) {
  answers[name] = inspect(await rdd.glom().collect(), layout);
}

const sc = await createContext(options);
await sc.setCheckpointDir('checkpoints');
const rdds = { ...sources(sc), ...operators(sc), ...functions(sc) };
for (const [name, rdd] of Object.entries(rdds)) await note(name, rdd.checkpoint({ name }));
await note('version', sc.range(0, 4, 1, 2).map(ticket).checkpoint({ name: 'version', version: 2 }));
await note('chained', rdds.reduceByKey.mapValues(ticket).checkpoint({ name: 'chained' }));
await note('checkpointFile', sc.checkpointFile('range').map(ticket).checkpoint({ name: 'checkpointFile' }));
const shouted = sc.textFile('fixed://data/words', 3).map((line) => shout(line));
await note('cache', shouted.persist('OFF_HEAP', { name: 'cache' }));
await sc.stop();

const other = await createContext({ ...options, serializer: json });
await other.setCheckpointDir('checkpoints');
await note('serializer', other.range(0, 4, 1, 2).map(ticket).checkpoint({ name: 'serializer' }));
await other.stop();

console.log(JSON.stringify({ answers, reports }));
