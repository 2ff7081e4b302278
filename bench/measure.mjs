import { execFileSync } from 'node:child_process';
import { closeSync, openSync, readSync } from 'node:fs';

/** The median time of `runs` calls, in milliseconds, and the last answer. */
export async function timed(runs, work) {
  const times = [];
  let answer;
  for (let run = 0; run < runs; run++) {
    const started = performance.now();
    answer = await work();
    times.push(performance.now() - started);
  }
  return { ms: median(times), answer };
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const geometricMean = (values) => values.reduce((a, b) => a * b) ** (1 / values.length);

export const atLeast = (name, value, unit, limit) => ({ name, value, unit, target: `≥ ${limit}`, met: value >= limit });
export const atMost = (name, value, unit, limit) => ({ name, value, unit, target: `≤ ${limit}`, met: value <= limit });

export function agree(...results) {
  const answers = results.map(({ answer }) => String(answer));
  if (new Set(answers).size > 1) throw new Error(`The answers differ: ${answers.join(', ')}`);
}

/** Calls a module's export in a process of its own, so that its heap and its peak memory are its own too. */
export function inNewProcess(module, name, argument) {
  const script = `const result = await (await import(${JSON.stringify(module)}))[${JSON.stringify(name)}](${JSON.stringify(argument) ?? ''});
    console.log(JSON.stringify({ result, peakMB: process.resourceUsage().maxRSS * 1024 / 1e6 }));`;
  const output = execFileSync(process.execPath, ['--expose-gc', '--input-type=module', '-e', script], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  return JSON.parse(output.trim().split('\n').at(-1));
}

/** The fastest plain way that we know to visit the lines of a UTF-8 file on one thread. */
export function forEachLine(path, visit) {
  const file = openSync(path, 'r');
  const buffer = Buffer.alloc(96 * 1024);
  for (let position = 0; ; ) {
    const whole = buffer.subarray(0, readSync(file, buffer, 0, buffer.length, position)).lastIndexOf('\n');
    if (whole < 0) return closeSync(file);
    for (const line of buffer.toString('utf8', 0, whole).split('\n')) visit(line);
    position += whole + 1;
  }
}
