// Random pipelines over pairs of whole numbers, each step with its twin on plain arrays.
import fc from 'fast-check';

const grouped = (pairs) => {
  const groups = new Map();
  for (const [key, value] of pairs) groups.get(key)?.push(value) ?? groups.set(key, [value]);
  return groups;
};
const sum = (values) => values.reduce((a, b) => (a + b) % 9973, 0);
const sums = (pairs) => [...grouped(pairs)].map(([key, values]) => [key, sum(values)]);
const sometimesLate = (pair) => (pair[1] % 200 ? pair : new Promise((resolve) => setTimeout(resolve, 1, pair)));
const same = (pairs) => pairs;

/** Each takes its input, an earlier dataset, and a small number. */
const STEPS = {
  map: [
    (rdd, _, n) => rdd.map(([k, v]) => [(k * 31 + v) % (n * 700), v]),
    (a, _, n) => a.map(([k, v]) => [(k * 31 + v) % (n * 700), v]),
  ],
  filter: [(rdd, _, n) => rdd.filter(([, v]) => v % (n + 1) > 0), (a, _, n) => a.filter(([, v]) => v % (n + 1) > 0)],
  flatMap: [
    (rdd) => rdd.flatMapValues((v) => (v % 3 ? [v] : [v, v + 1])),
    (a) =>
      a.flatMap(([k, v]) =>
        v % 3
          ? [[k, v]]
          : [
              [k, v],
              [k, v + 1],
            ],
      ),
  ],
  mapAsync: [(rdd, _, n) => rdd.mapAsync(sometimesLate, { concurrency: n }), same],
  mapBatches: [
    (rdd) => rdd.mapBatches(async (batch) => batch.map(([k, v]) => [v, k])),
    (a) => a.map(([k, v]) => [v, k]),
  ],
  memo: [
    (rdd) => rdd.mapAsync(async ([k, v]) => [k, v + 1], { memo: 'successors', concurrency: 64 }),
    (a) => a.map(([k, v]) => [k, v + 1]),
  ],
  columns: [
    (rdd, _, n) =>
      rdd
        .map(([k, v]) => ({ k, note: `note ${v}`, sale: { v, day: new Date(v * 86_400_000) } }))
        .persist(n % 2 ? 'MEMORY_AND_DISK_SER' : 'DISK_ONLY')
        .filter(({ sale }) => sale.v % 7 > 0)
        .map((row) => [row.k, row.sale.v]),
    (a) => a.filter(([, v]) => v % 7 > 0),
  ],
  mapPartitions: [
    (rdd) =>
      rdd
        .mapPartitions((records) => records)
        .glom()
        .flatMap((all) => all.values()),
    same,
  ],
  union: [(rdd, other) => rdd.union(other), (a, b) => [...a, ...b]],
  coalesce: [(rdd, _, n) => rdd.coalesce(n), same],
  repartition: [(rdd, _, n) => rdd.repartition(n), same],
  zip: [(rdd) => rdd.zip(rdd.values()).map(([[k], v]) => [k, v]), same],
  sort: [
    (rdd, _, n) =>
      rdd
        .sortBy(([k, v]) => [v, k], true, n)
        .zipWithIndex()
        .map(([[k], index]) => [k, index]),
    (a) => a.toSorted((x, y) => x[1] - y[1] || x[0] - y[0]).map(([k], index) => [k, index]),
  ],
  distinct: [
    (rdd, _, n) => rdd.distinct(n),
    (a) => [...new Set(a.map(String))].map((text) => text.split(',').map(Number)),
  ],
  reduceByKey: [(rdd, _, n) => rdd.mapValues((v) => v % 9973).reduceByKey((a, b) => (a + b) % 9973, n), sums],
  groupByKey: [(rdd, _, n) => rdd.groupByKey(n).mapValues(sum), sums],
  join: [
    (rdd, other, n) => rdd.leftOuterJoin(other.groupByKey(n).mapValues(sum), n).mapValues(([v, w = 0]) => v + w),
    (a, b) => {
      const totals = new Map(sums(b));
      return a.map(([k, v]) => [k, v + (totals.get(k) ?? 0)]);
    },
  ],
};

export const pipelines = (levels) =>
  fc.record({
    size: fc.constantFrom(0, 5, 300, 6000),
    partitions: fc.integer({ min: 1, max: 6 }),
    steps: fc.array(
      fc.record({
        name: fc.constantFrom(...Object.keys(STEPS)),
        n: fc.integer({ min: 1, max: 5 }),
        other: fc.nat(),
        level: fc.option(fc.constantFrom(...levels), { freq: 2 }),
      }),
      { minLength: 1, maxLength: 6 },
    ),
  });

/** Every dataset along a pipeline, as an RDD and as the array that it should equal. */
export function build(sc, { size, partitions, steps }) {
  const pair = (n) => [(n * 7919) % 4001, n];
  const datasets = [
    { rdd: sc.range(0, size, 1, partitions).map(pair), array: Array.from({ length: size }, (_, n) => pair(n)) },
  ];
  for (const { name, n, other, level } of steps) {
    const [last, earlier] = [datasets.at(-1), datasets[other % datasets.length]];
    const rdd = STEPS[name][0](last.rdd, earlier.rdd, n);
    // Other pipelines use the same names, so only fingerprints keep their results apart.
    if (level === 'incremental') rdd.checkpoint({ name, incremental: true });
    else if (level === 'namedCache') rdd.persist('OFF_HEAP', { name });
    else if (level === 'checkpoint') rdd.checkpoint();
    else if (level) rdd.persist(level);
    datasets.push({ rdd, array: STEPS[name][1](last.array, earlier.array, n) });
  }
  return datasets;
}

export const canonical = (pairs) => pairs.map(String).sort().join(' ');
