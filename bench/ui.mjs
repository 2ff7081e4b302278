import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createContext } from 'afterglow-rdd';
import { launchChromium } from '../test/support/chromium.mjs';
import { isTimeout, logFile, parseLogLine, requestOf } from './data.mjs';
import { atMost, inNewProcess, median, timed } from './measure.mjs';

const BIN = fileURLToPath(new URL('../dist/bin.js', import.meta.url));
const LOGGED_TASKS = 100_000;
/** What an open page asks for every second. */
const POLLED = ['status', 'jobs', 'stages', 'storage', 'advice', 'reuse', 'executors', 'lost-executors', 'warnings'];

const WORKLOADS = {
  async queries(sc, path) {
    const entries = sc.textFile(path).map(parseLogLine).cache();
    for (let query = 0; query < 20; query++) await entries.filter(isTimeout).count();
    await sc
      .textFile(path)
      .keyBy(requestOf)
      .mapValues(() => 1)
      .reduceByKey((a, b) => a + b)
      .count();
  },
  emptyTasks: (sc) => sc.range(0, LOGGED_TASKS, 1, LOGGED_TASKS).count(),
  async tinyJobs(sc) {
    const tiny = sc.range(0, 2, 1, 2).cache();
    for (let job = 0; job < 3000; job++) await tiny.count();
  },
};

/** The time includes stopping, which writes the rest of a log. `fetch` would add its own loading to it. */
export async function timeOf({ workload, path, options }) {
  const sc = await createContext(options);
  const ask = (route) => get(new URL(`api/v1/${route}`, sc.uiUrl), (reply) => reply.resume()).on('error', () => {});
  const polling = sc.uiUrl && setInterval(() => POLLED.forEach(ask), 1000);
  const { ms } = await timed(1, async () => {
    await WORKLOADS[workload](sc, path);
    clearInterval(polling);
    await sc.stop();
  });
  return ms;
}

export async function run({ scale }) {
  const path = logFile(2e6 * scale);
  const folder = mkdtempSync(join(tmpdir(), 'bench-runs-'));
  const time = (workload, options) => inNewProcess(import.meta.url, 'timeOf', { workload, path, options }).result;
  const cost = (workload, pairs, options = { eventLog: join(folder, workload) }) => {
    const [on, off] = [() => time(workload, options), () => time(workload, {})];
    // The order alternates, so that neither side always runs first.
    return median(Array.from({ length: pairs }, (_, pair) => (pair % 2 ? on() / off() : 1 / (off() / on()))));
  };
  try {
    return [
      atMost('Time with the UI on and watched, against off', cost('queries', 15, { ui: { port: 0 } }), '×', 1.03),
      atMost('Time with an event log, against none', cost('queries', 15), '×', 1.03),
      { name: '  For 3,000 jobs that do nothing', value: cost('tinyJobs', 5), unit: '×' },
      { name: '  For 100,000 tasks that do nothing', value: cost('emptyTasks', 5), unit: '×' },
      ...(await openingOf(join(folder, 'emptyTasks'))),
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** In a browser, from a server that has not read the log before. */
async function openingOf(folder) {
  const files = readdirSync(folder);
  const server = spawn(process.execPath, [BIN, 'history', folder, '--port', '0']);
  const [url] = /http:\S+/.exec(await once(server.stdout, 'data'));
  const browser = await launchChromium();
  const [run, stage] = [[], []];
  for (const file of files) {
    const page = await browser.newPage();
    const show = (path, text) =>
      timed(1, () => page.goto(`${url}/runs/${file}/#/${path}`).then(() => page.getByText(text).waitFor()));
    run.push((await show('jobs', '100,000/100,000')).ms);
    stage.push((await show('stages/0', '1–50 of 100,000')).ms);
    await page.close();
  }
  await browser.close();
  server.kill();
  return [
    atMost('Opening a log of 100,000 tasks', median(run), 'ms', 2000),
    { name: '  Then the page of the stage that has them all', value: median(stage), unit: 'ms' },
    { name: '  Its size', value: statSync(join(folder, files[0])).size / 1e6, unit: 'MB' },
  ];
}
