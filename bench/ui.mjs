import { createContext } from 'afterglow-rdd';
import { isTimeout, logFile, parseLogLine, requestOf } from './data.mjs';
import { atMost, inNewProcess, median, timed } from './measure.mjs';

/** With the UI on, it is asked for its jobs every second, as an open page asks. */
export async function workload({ ui, path }) {
  const sc = await createContext({ ui });
  const polling =
    ui &&
    setInterval(
      () =>
        fetch(new URL('api/v1/jobs', sc.uiUrl)).then(
          (reply) => reply.text(),
          () => {},
        ),
      1000,
    );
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
  const ratios = Array.from({ length: 7 }, () => time({ port: 0 }) / time(false));
  return [atMost('Time with the UI on and watched, against off', median(ratios), '×', 1.03)];
}
