// A binary file format of your own: sensor readings of 12 bytes each. Usage: node custom-format.mjs FOLDER
import { createContext } from 'afterglow-rdd';

const SIZE = 12;
const BATCH_BYTES = 1000 * SIZE;

const readings = {
  name: 'readings',
  extension: '.bin',

  // The suggested ranges may cut a reading in two, so each end moves back to the start of one.
  split(file, ranges) {
    if (file.size % SIZE !== 0) throw new Error(`${file.path} ends in the middle of a reading`);
    return ranges.map(({ start, end }) => ({ start: start - (start % SIZE), end: end - (end % SIZE) }));
  },

  async *read(file, { start, end }) {
    for (let from = start; from < end; from += BATCH_BYTES) {
      const bytes = await file.bytes(from, Math.min(end, from + BATCH_BYTES));
      const batch = [];
      for (let at = 0; at < bytes.length; at += SIZE)
        batch.push({ sensor: bytes.readUInt32LE(at), celsius: bytes.readDoubleLE(at + 4) });
      yield batch;
    }
  },

  async *write(batches) {
    for await (const batch of batches) {
      const bytes = Buffer.alloc(batch.length * SIZE);
      for (const [index, { sensor, celsius }] of batch.entries()) {
        bytes.writeUInt32LE(sensor, index * SIZE);
        bytes.writeDoubleLE(celsius, index * SIZE + 4);
      }
      yield bytes;
    }
  },
};

const folder = process.argv[2] ?? 'readings';
const sc = await createContext();
const measured = sc.range(0, 10_000, 1, 2).map((n) => ({ sensor: n % 3, celsius: n / 400 }));
await measured.save(folder, readings, { overwrite: true });

const saved = sc.read(folder, readings, { partitions: 7 });
console.log(await saved.count(), 'readings; the warmest is', await saved.max(({ celsius }) => celsius));
await sc.stop();
