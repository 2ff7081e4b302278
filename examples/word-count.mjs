// The commonest words of a text: node examples/word-count.mjs FILE
import { createContext } from 'afterglow-rdd';

const sc = await createContext();
const commonest = await sc
  .textFile(process.argv[2])
  .flatMap((line) => line.toLowerCase().match(/\p{L}+/gu) ?? [])
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b)
  .top(10, ([, count]) => count);

for (const [word, count] of commonest) console.log(`${count} ${word}`);
await sc.stop();
