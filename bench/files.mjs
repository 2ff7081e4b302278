import { createReadStream, statSync } from 'node:fs';
import { createContext } from 'afterglow-rdd';
import Papa from 'papaparse';
import { csvFile, logFile, logFolder } from './data.mjs';
import { agree, atLeast, atMost, timed } from './measure.mjs';

const isBilling = (row) => row.service === 'billing.invoices';

function countWithPapa(path) {
  let count = 0;
  return new Promise((resolve, reject) => {
    const chunk = ({ data }) => {
      for (const row of data) if (isBilling(row)) count++;
    };
    Papa.parse(createReadStream(path, 'utf8'), { header: true, chunk, complete: () => resolve(count), error: reject });
  });
}

async function countWith(executors, path) {
  const sc = await createContext({ executors });
  const result = await timed(3, () => sc.csvFile(path).filter(isBilling).count());
  await sc.stop();
  return result;
}

export async function run({ scale }) {
  const path = csvFile(5e6 * scale);
  const papa = await timed(1, () => countWithPapa(path));
  const [oneThread, allThreads] = [await countWith(1, path), await countWith(undefined, path)];
  agree(papa, oneThread, allThreads);

  const [folder, file] = [logFolder(10_000 * scale, 740), logFile(7.4e6 * scale)];
  const sc = await createContext();
  const many = await timed(5, () => sc.textFile(folder).count());
  const one = await timed(5, () => sc.textFile(file).count());
  agree(many, one);
  await sc.stop();
  return [
    { name: `A CSV of ${Math.round(statSync(path).size / 1e6)} MB`, value: allThreads.ms, unit: 'ms' },
    { name: 'Against Papa Parse, both on one thread', value: papa.ms / oneThread.ms, unit: '×' },
    atLeast('Against Papa Parse on one thread', papa.ms / allThreads.ms, '×', 1.5),
    atMost('10,000 files of 100 KB, against one file of the same size', many.ms / one.ms, '×', 3),
  ];
}
