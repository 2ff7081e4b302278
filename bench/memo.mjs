// A memo beside what people write by hand: p-map over a ledger in SQLite. Both are installed on first use.
import { createHash } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { createContext, memoryStore } from 'afterglow-rdd';
import { agree, atMost, inNewProcess, median, timed } from './measure.mjs';
import { installed } from './peers.mjs';

const CONCURRENCY = 64;
const BUDGET_MB = (256 * 2 ** 20) / 1e6;

const recordOf = (n) => ({ id: n, text: `The text of record number ${n}` });
const label = async ({ id, text }) => ({ label: id % 3 === 0 ? 'urgent' : 'routine', score: text.length + (id % 7) });
const embed = async (texts) => texts.map((text) => new Float32Array(1536).fill(text.length));

export async function run({ scale }) {
  const folder = mkdtempSync(join(tmpdir(), 'memo-'));
  const inOwnProcess = (name, settings) => inNewProcess(import.meta.url, name, { folder, ...settings });
  const measure = (name, settings) => inOwnProcess(name, settings).result;
  try {
    const count = 1e6 * scale;
    const first = { memo: measure('withMemo', { count }), ledger: measure('withLedger', { count }) };
    const smallFirst = measure('withMemo', { count: count / 10 });
    const reruns = [1, 2, 3].map(() => ({
      memo: measure('withMemo', { count }),
      ledger: measure('withLedger', { count }),
      small: measure('withMemo', { count: count / 10 }),
    }));
    agree(first.memo, first.ledger, ...reruns.flatMap(({ memo, ledger }) => [memo, ledger]));
    const rerunMs = (which) => median(reruns.map((each) => each[which].ms));

    const vectors = { count: 200_000 * scale };
    const idleMB = inOwnProcess('withVectors', { count: 1 }).peakMB;
    const [stored, recalled, shuffled] = [vectors, vectors, { ...vectors, isShuffled: true }].map((settings) =>
      inOwnProcess('withVectors', settings),
    );
    agree(stored.result, recalled.result, shuffled.result);
    const allowedMB = Math.round(BUDGET_MB + (64 * vectors.count) / 1e6);
    return [
      { name: 'A rerun of short records, all remembered', value: rerunMs('memo'), unit: 'ms' },
      atMost('The same, against the ledger', rerunMs('memo') / rerunMs('ledger'), '×', 1),
      { name: 'Their first run, against the ledger', value: first.memo.ms / first.ledger.ms, unit: '×' },
      atMost('Ten times the records: a rerun', rerunMs('memo') / rerunMs('small'), '×', 12),
      atMost('Ten times the records: a first run', first.memo.ms / smallFirst.ms, '×', 12),
      atMost('A first run of 20 ms calls, 8 at once, against no memo', await slowCalls(folder, 8), '×', 1.05),
      atMost('The same, 64 at once', await slowCalls(folder, 64), '×', 1.05),
      atMost('Vectors of 6 KB, first run: peak memory above idle', stored.peakMB - idleMB, 'MB', allowedMB),
      atMost('The same, all remembered', recalled.peakMB - idleMB, 'MB', allowedMB),
      atMost('The same, asked for in another order', shuffled.peakMB - idleMB, 'MB', allowedMB),
      { name: 'Time of the remembered vectors, in order', value: recalled.result.ms, unit: 'ms' },
      { name: 'The same, in another order', value: shuffled.result.ms, unit: 'ms' },
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The time includes starting and stopping the context. */
function timedInContext(folder, job, options) {
  return timed(1, async () => {
    const sc = await createContext({ onWarning: () => {}, ...options });
    await sc.setCheckpointDir(folder);
    return job(sc).finally(() => sc.stop());
  });
}

export function withMemo({ folder, count }) {
  return timedInContext(folder, (sc) =>
    sc
      .range(0, count)
      .map(recordOf)
      .mapAsync(label, { memo: `labels ${count}`, concurrency: CONCURRENCY })
      .map(({ score }) => score)
      .sum(),
  );
}

export function withLedger({ folder, count }) {
  const require = installed('ledger', ['better-sqlite3@12', 'p-map@7']);
  const [Database, pMap] = [require('better-sqlite3'), require('p-map').default];
  return timed(1, async () => {
    const db = new Database(join(folder, 'ledger.db'));
    db.pragma('journal_mode = WAL');
    db.pragma('synchronous = NORMAL');
    db.exec('CREATE TABLE IF NOT EXISTS ledger (key BLOB PRIMARY KEY, result TEXT) WITHOUT ROWID');
    const find = db.prepare('SELECT result FROM ledger WHERE key = ?').pluck();
    const add = db.prepare('INSERT OR REPLACE INTO ledger VALUES (?, ?)');
    const once = async (record) => {
      const key = createHash('sha256').update(JSON.stringify(record)).digest();
      const stored = find.get(key);
      if (stored !== undefined) return JSON.parse(stored);
      const result = await label(record);
      add.run(key, JSON.stringify(result));
      return result;
    };
    let sum = 0;
    const addScore = async (n) => {
      const { score } = await once(recordOf(n));
      sum += score;
    };
    await pMap(Array(count).keys(), addScore, { concurrency: CONCURRENCY });
    db.close();
    return sum;
  });
}

/** The two executors have half of the budget each. */
export function withVectors({ folder, count, isShuffled }) {
  // A step that shares no factor with the count visits every number once.
  const step = isShuffled ? 7919 : 1;
  return timedInContext(
    folder,
    (sc) =>
      sc
        .range(0, count, 1, 8)
        .map((n) => `Chunk ${(n * step) % count}`)
        .mapBatches(embed, { memo: `vectors ${count}` })
        .map((vector) => vector[0])
        .sum(),
    { executors: 2, stores: { memory: memoryStore({ maxBytes: '128MiB' }) } },
  );
}

async function slowCalls(folder, concurrency) {
  const sc = await createContext({ onWarning: () => {} });
  await sc.setCheckpointDir(folder);
  const call = (record) => setTimeout(20).then(() => label(record));
  const job = (memo) => () =>
    sc
      .range(0, 150 * concurrency)
      .map(recordOf)
      .mapAsync(call, { concurrency, memo })
      .count();
  const ratios = [];
  for (let run = 0; run < 5; run++) {
    const plain = await timed(1, job(undefined));
    ratios.push((await timed(1, job(`slow ${concurrency} ${run}`))).ms / plain.ms);
  }
  await sc.stop();
  return median(ratios);
}
