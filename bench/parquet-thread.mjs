// A thread that sums columns of some row groups with hyparquet alone. It makes no records, and skips all other columns.
import { parentPort } from 'node:worker_threads';
import { asyncBufferFromFile, parquetRead } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';

parentPort.on('message', async ({ path, metadata, columns, groups }) => {
  const file = await asyncBufferFromFile(path);
  let total = 0;
  const onChunk = ({ columnData }) => {
    let sum = 0;
    for (let row = 0; row < columnData.length; row++) sum += columnData[row];
    total += sum;
  };
  for (const rows of groups) await parquetRead({ file, metadata, columns, compressors, onChunk, ...rows });
  parentPort.postMessage(total);
});
