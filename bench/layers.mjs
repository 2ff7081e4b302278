// AFTERGLOW_BENCH_LOG names a log to use in place of the generated one, since how well one compresses varies widely.
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { checkpointer, createContext, diskStore } from 'afterglow-rdd';
import { compressed, encrypted } from 'afterglow-rdd/layers';
import { filesIn } from '../test/support/disk.mjs';
import { logFile, parseLogLine } from './data.mjs';
import { agree, atMost, median, timed } from './measure.mjs';

const key = randomBytes(32);
const LAYERS = {
  plain: (store) => store,
  'lz4 and encryption': (store) => compressed(encrypted(store, { key })),
  'gzip and encryption': (store) => compressed(encrypted(store, { key }), { codec: 'gzip' }),
  'encryption alone': (store) => encrypted(store, { key }),
};

export async function run({ scale }) {
  const log = process.env.AFTERGLOW_BENCH_LOG ?? logFile(2e6 * scale);
  const rounds = [];
  // In turns, so that a slow minute of the machine falls on all alike.
  for (let round = 0; round < 5; round++) {
    const results = {};
    for (const [name, layer] of Object.entries(LAYERS)) results[name] = await checkpoint(log, layer);
    agree(...Object.values(results));
    rounds.push(results);
  }
  const ratio = (name, field) => median(rounds.map((results) => results[name][field] / results.plain[field]));
  const rowsOf = (name, limited) => [
    limited(`A checkpoint through ${name}: bytes`, 100 * ratio(name, 'bytes'), '%', 40),
    limited('  time to write, against a plain one', ratio(name, 'writeMs'), '×', 1.6),
    figure('  processor time to write', ratio(name, 'cpuMs'), '×'),
    figure('  time to read', ratio(name, 'readMs'), '×'),
  ];
  return [
    ...rowsOf('lz4 and encryption', atMost),
    ...rowsOf('gzip and encryption', atMost),
    ...rowsOf('encryption alone', figure),
  ];
}

const figure = (name, value, unit) => ({ name, value, unit });

async function checkpoint(log, layer) {
  const folder = mkdtempSync(join(tmpdir(), 'layers-'));
  const sc = await createContext({ checkpointer: checkpointer(layer(diskStore({ dir: folder, durable: true }))) });
  const bytesStored = () => filesIn(folder).reduce((sum, file) => sum + statSync(file).size, 0);
  const marked = () => sc.textFile(log).map(parseLogLine).checkpoint();
  try {
    // The first also warms the executors up.
    await marked().count();
    const bytes = bytesStored();
    const entries = marked();
    const before = process.cpuUsage();
    const write = await timed(1, () => entries.count());
    const { user, system } = process.cpuUsage(before);
    const read = await timed(1, () => entries.map(({ message }) => message.length).sum());
    return { bytes, writeMs: write.ms, cpuMs: (user + system) / 1000, readMs: read.ms, answer: read.answer };
  } finally {
    await sc.stop();
    rmSync(folder, { recursive: true });
  }
}
