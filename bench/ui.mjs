import { get } from 'node:http';
import { createContext } from 'afterglow-rdd';
import { isTimeout, logFile, parseLogLine, requestOf } from './data.mjs';
import { atMost, inNewProcess, median, timed } from './measure.mjs';

/** With the UI on, it is asked for its jobs every second, as an open page asks. `fetch` would add its own loading to the time. */
export async function workload({ ui, path }) {
  const sc = await createContext({ ui });
  const ask = () => get(new URL('api/v1/jobs', sc.uiUrl), (reply) => reply.resume()).on('error', () => {});
  const polling = ui && setInterval(ask, 1000);
  const { ms } = await timed(1, async () => {
    const entries = sc.textFile(path).map(parseLogLine).cache();
    for (let query = 0; query < 20; query++) await entries.filter(isTimeout).count();
    await sc
      .textFile(path)
      .keyBy(requestOf)
      .mapValues(() => 1)
      .reduceByKey((a, b) => a + b)
      .count();
  });
  clearInterval(polling);
  await sc.stop();
  return ms;
}

export async function run({ scale }) {
  const path = logFile(2e6 * scale);
  const time = (ui) => inNewProcess(import.meta.url, 'workload', { ui, path }).result;
  // The order alternates, so that neither side always runs first.
  const pairs = Array.from({ length: 7 }, (_, run) =>
    run % 2 ? [time(false), time({ port: 0 })].reverse() : [time({ port: 0 }), time(false)],
  );
  const ratios = pairs.map(([on, off]) => on / off);
  return [atMost('Time with the UI on and watched, against off', median(ratios), '×', 1.03)];
}
