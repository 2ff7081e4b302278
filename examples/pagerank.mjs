// PageRank over lines of "from to": node examples/pagerank.mjs FILE
import { createContext } from 'afterglow-rdd';

const sc = await createContext();
// The links are grouped and cached once. Each round's join then shuffles nothing.
const links = sc
  .textFile(process.argv[2])
  .map((line) => line.trim().split(/\s+/))
  .groupByKey()
  .cache();
const partitions = await links.getNumPartitions();

function step(ranks) {
  const received = links
    .join(ranks)
    .flatMap(([page, [targets, rank]]) => [[page, 0], ...targets.map((target) => [target, rank / targets.length])]);
  return received.reduceByKey((a, b) => a + b, partitions).mapValues((sum) => 0.15 + 0.85 * sum);
}
const { rdd: ranks } = await sc.iterate(
  links.mapValues(() => 1),
  step,
  { maxRounds: 20 },
);

for (const [page, rank] of await ranks.top(10, ([, value]) => value)) console.log(`${rank.toFixed(2)} ${page}`);
await sc.stop();
