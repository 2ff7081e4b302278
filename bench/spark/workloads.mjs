// The workloads of workloads.scala, on Afterglow.
import { createContext } from 'afterglow-rdd';
import { isTimeout, parseLogLine, requestOf } from '../data.mjs';
import { timed } from '../measure.mjs';

export async function runWorkloads(inputs) {
  const sc = await createContext({ executors: 2 });
  const read = (input) => sc.textFile(inputs[input], 8);
  const timeouts = (entries) => entries.filter(isTimeout).count();
  const results = {};
  const sizes = {};
  const measure = async (name, runs, work) => {
    results[name] = await timed(runs, work);
  };

  await measure('Scan a log', 3, () => timeouts(read('LOG').map(parseLogLine)));
  for (const level of ['MEMORY_ONLY', 'MEMORY_ONLY_SER', 'DISK_ONLY']) {
    const entries = read('LOG').map(parseLogLine).persist(level);
    await measure(`Fill ${level}`, 1, () => timeouts(entries));
    await measure(`Read ${level}`, 5, () => timeouts(entries));
    const [{ memSize, diskSize }] = sc.getRDDStorageInfo();
    sizes[level] = memSize + diskSize;
    await entries.unpersist();
  }

  await sc.setCheckpointDir(inputs.CHECKPOINTS);
  const saved = read('LOG').map(parseLogLine).checkpoint();
  await measure('Write a checkpoint', 1, () => timeouts(saved));
  await measure('Read a checkpoint', 3, () => timeouts(saved));

  const words = read('PROSE')
    .flatMap((line) => line.split(' '))
    .filter((word) => word !== '');
  await measure('Word count', 3, () =>
    words
      .map((word) => [word, 1])
      .reduceByKey((a, b) => a + b, 8)
      .count(),
  );
  await measure('Sort', 1, () =>
    read('LOG')
      .sortBy(requestOf, true, 8)
      .map((line) => line.length)
      .sum(),
  );

  const points = read('POINTS')
    .map((line) => line.split(' ').map(Number))
    .map((row) => [row[0], row.slice(1)])
    .cache();
  const count = await points.count();
  await measure('Logistic regression', 3, () => regress(points, count));
  await points.unpersist();

  await measure('PageRank', 1, () =>
    rank(
      read('LINKS')
        .map((line) => line.split(' ').map(Number))
        .groupByKey(8)
        .cache(),
    ),
  );
  await sc.stop();
  return { results, sizes };
}

async function regress(points, count) {
  let weights = new Float64Array(10);
  const addPoint = (sum, point) => {
    const features = point[1];
    let margin = 0;
    for (let i = 0; i < 10; i++) margin += weights[i] * features[i];
    const error = 1 / (1 + Math.exp(-margin)) - point[0];
    for (let i = 0; i < 10; i++) sum[i] += error * features[i];
    return sum;
  };
  for (let round = 0; round < 10; round++) {
    const gradient = await points.aggregate(new Float64Array(10), addPoint, (a, b) => a.map((part, i) => part + b[i]));
    weights = weights.map((weight, i) => weight - gradient[i] / count);
  }
  return Math.round(1e4 * weights.reduce((a, b) => a + b));
}

async function rank(links) {
  let ranks = links.mapValues(() => 1);
  for (let round = 0; round < 10; round++) {
    const shares = links
      .join(ranks)
      .flatMap(([, [targets, value]]) => targets.map((target) => [target, value / targets.length]));
    ranks = shares.reduceByKey((a, b) => a + b, 8).mapValues((sum) => 0.15 + 0.85 * sum);
  }
  return Math.round(100 * (await ranks.values().max()));
}
