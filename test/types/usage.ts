// Compiled, never run. Each `@ts-expect-error` marks a misuse that must not compile.
import {
  type ByteRange,
  type CallOptions,
  createContext,
  csv,
  type FileFormat,
  jsonLines,
  type RDD,
  type Runtime,
  StorageLevel,
  text,
  type Warning,
  type WarningCode,
} from 'afterglow-rdd';
import { bullmqCluster } from 'afterglow-rdd/cluster';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function recordsOf<T>(rdd: RDD<T>): <Expected>(...proof: Same<T, Expected> extends true ? [] : [never]) => void;

await using sc = await createContext({ executors: 2 });
const words = sc.textFile('a.txt').flatMap((line) => line.split(' '));
const numbers = sc.range(0, 3);
const counts = words.map((word) => [word, 1]).reduceByKey((a, b) => a + b);
const flags = sc
  .parallelize([
    ['a', true],
    ['b', false],
  ])
  .mapValues(Boolean);

recordsOf(counts)<[string, number]>();
recordsOf(words.flatMap((word) => [[word, word.length]]).groupByKey())<[string, number[]]>();
recordsOf(words.flatMap((word) => [...word].map((letter) => [letter, 1])).keys())<string>();
recordsOf(counts.leftOuterJoin(flags))<[string, [number, boolean | undefined]]>();
recordsOf(counts.cogroup(flags).values())<[number[], boolean[]]>();
recordsOf(counts.foldByKey(0, (a, b) => a + b))<[string, number]>();
recordsOf(
  counts.aggregateByKey(
    [0, 0],
    ([sum, n], value) => [sum + value, n + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  ),
)<[string, [number, number]]>();
recordsOf(words.mapAsync(async (word) => [word, word.length]).values())<number>();
recordsOf(words.map((word) => (word ? word : undefined)).filter((word) => word !== undefined))<string>();
recordsOf(words.map((word) => JSON.parse(word) as unknown))<unknown>();
recordsOf(words.map((word) => JSON.parse(word).id).map(Number))<number>();
recordsOf(sc.csvFile('a.csv', { columns: { age: 'number' } }).map((row) => [row.name, row.age]))<
  [string, number | null]
>();
recordsOf(sc.csvFile('a.csv', { header: false }))<string[]>();
recordsOf(
  numbers.mapPartitions(async function* (records) {
    yield* records;
  }),
)<number>();
recordsOf(
  counts
    .sortBy(([word, count]) => [-count, word])
    .persist(StorageLevel.DISK_ONLY)
    .checkpoint(),
)<[string, number]>();
recordsOf(counts.mapValues(() => 1))<[string, number]>();
recordsOf(sc.parallelize([1, 2]).keyBy((n) => [n, 'a']))<[[number, string], number]>();
recordsOf(words.flatMap((word) => JSON.parse(word).items as string[][]))<string[]>();
recordsOf(words.flatMap(() => [1, 2]))<number>();
export const lengths: RDD<number> = words.flatMap((word) => JSON.parse(word).sizes);
export const total: number = await numbers.aggregate(
  0,
  (sum, n) => sum + n,
  (a, b) => a + b,
);
export const count: number | undefined = (await counts.collectAsMap()).get('a');
export const wrap = <T>(rdd: RDD<T>): RDD<T> => rdd.map((record) => record).filter((record) => record);
for await (const word of words) word.toUpperCase();

const cluster: Runtime = bullmqCluster({ url: 'redis://127.0.0.1:6379' });
const quiet: WarningCode[] = ['REUSE', 'SHORT_ROWS'];
export const ownWarning = (code: string): Warning => ({ code, message: 'from the program itself' });
await createContext({
  executors: cluster,
  onWarning({ code, message }) {
    if (code !== 'NOT_ONE_OF_OURS' && !quiet.some((each) => each === code)) console.warn(code.toLowerCase(), message);
  },
});

const ticks: FileFormat<{ at: number }, { at: number }, ByteRange & { first?: number }> = {
  name: 'ticks',
  split: (_, ranges) => ranges,
  scan: {
    summarize: (_, { start, end }) => end - start,
    next: ({ first = 0 }, count: number, split) => ({ ...split, first: first + count }),
  },
  async *read(_, { first = 0 }) {
    yield [{ at: first }];
    yield { length: 1, columns: { at: new Float64Array(1) } };
  },
  async *write(batches) {
    for await (const batch of batches) yield Uint8Array.from(batch, ({ at }) => at);
  },
};
recordsOf(sc.read('in', ticks))<{ at: number }>();
recordsOf(sc.read('in', text(), 2))<string>();
recordsOf(sc.read<{ id: number }>('in', jsonLines()))<{ id: number }>();
recordsOf(sc.read('in', csv({ columns: { total: 'number' } })).map(({ total }) => total))<number | null>();
recordsOf(sc.read('in', csv({ header: false })))<string[]>();
recordsOf(
  sc.source({
    name: 'pages',
    partitions: async () => [{ page: 1, changed: new Date() }],
    version: ({ changed }) => changed,
    async *read({ page }) {
      yield page.toFixed();
    },
  }),
)<string>();
await numbers.map((at) => ({ at })).save('out', ticks, { overwrite: true });
await counts.save('out', csv({ columns: ['word', 'count'] }));
await numbers.save('out', text());
await numbers.map((n) => ({ day: n, line: 'a' })).save('out', text(), { partitionBy: ['day'] });
await numbers
  .map((n) => ({ day: n, line: 'a' }))
  .saveAsTextFile('out', { partitionBy: ['day'], overwrite: 'partitions' });
recordsOf(sc.read('in', ticks, { withPath: true }))<[path: string, record: { at: number }]>();
recordsOf(sc.textFile('in', { withPath: true }).values())<string>();
recordsOf(sc.textFile('in', { withPath: false }))<string>();
recordsOf(sc.jsonLines<number>('in', { withPath: true }).values())<number>();
recordsOf(sc.csvFile('in', { withPath: true, header: false }).values())<string[]>();
recordsOf(sc.csvFile('in', { withPath: true, columns: { n: 'number' } }).map(([, { n }]) => n))<number | null>();

const policy: CallOptions = { retries: 2, retryIf: (error) => error.status !== 400 };
class ApiError extends Error {
  readonly status: number | undefined;
  readonly type = 'api';
}
recordsOf(words.mapAsync(async (word) => word.length, policy))<number>();
recordsOf(words.mapBatches(async (batch) => batch, policy))<string>();
recordsOf(words.mapAsync(Number, { retryIf: (error: ApiError) => error.type === 'api', memo: 'a' }))<number>();
recordsOf(
  words.mapAsync<number>(Number, { onError: () => 0, memo: { name: 'a', key: (word) => word.trim() } }),
)<number>();
recordsOf(words.mapAsync(async (word) => word.length, { onError: (error, word) => word + error.message }))<
  number | string
>();
recordsOf(words.mapBatches(async (batch) => batch, { onError: async (_, batch) => batch.map(() => null) }))<
  string | null
>();
recordsOf(words.mapAsync(async (word) => [word, word.length], { onError: (_, word) => [word, word.length] }))<
  [string, number]
>();

sc.on('taskEnd', ({ stageId, durationMs }) => stageId + durationMs).on(
  'reuse',
  (event) => event.kind === 'memo' && event.reused / event.records,
);

// @ts-expect-error: there is no such event
sc.on('jobFinished', () => {});
// @ts-expect-error: a job that starts has no duration
sc.on('jobStart', ({ durationMs }) => durationMs);
// @ts-expect-error: a batch's onError gives an array
words.mapBatches(async (batch) => batch, { onError: () => 0 });
// @ts-expect-error: the format saves other records
words.save('out', ticks);
// @ts-expect-error: a pair is not a line of text
counts.save('out', text());
// @ts-expect-error: that is an option of the format
sc.read('in', csv(), { header: false });
// @ts-expect-error: there is no such warning
quiet.push('SHORT_ROW');
// @ts-expect-error: not pairs
words.reduceByKey((a, b) => a + b);
// @ts-expect-error: not pairs
numbers.map((n) => [n, n, n]).keys();
// @ts-expect-error: not numbers
words.sum();
// @ts-expect-error: the keys differ
counts.join(numbers.keyBy((n) => n));
// @ts-expect-error: the key is text
counts.lookup(1);
// @ts-expect-error: the reducer changes the type
counts.reduceByKey((a, b) => `${a}${b}`);
// @ts-expect-error: objects have no order
words.sortBy((word) => ({ word }));
// @ts-expect-error: there is no such level
words.persist('MEMORY');
// @ts-expect-error: a pair is not a line of text
counts.saveAsTextFile('out');
// @ts-expect-error: there is no such option
await createContext({ threads: 2 });
