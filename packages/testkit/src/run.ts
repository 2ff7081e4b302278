import { AfterglowError, checkOptions } from '@afterglow/core/backend';
import { isTravelThread } from './travel/thread.js';

/** The results of a set of checks. Checks of optional methods that the backend lacks are left out. */
export interface Report {
  /** The names of the checks that passed. */
  passed: string[];
  /** The checks that failed, each with its `name` and its `error`. */
  failed: { name: string; error: Error }[];
}

/** The `test` function of Vitest or `node:test`. The kit calls it with a name, a `timeout` and the check to run. */
export type TestFunction = (name: string, options: { timeout: number }, run: () => Promise<void>) => unknown;

/** The options of the checks for stores and checkpointers. */
export interface CheckOptions {
  /** How long one check may take before it counts as failed. The default is one minute. */
  timeoutMs?: number;
  /**
   * Takes the store out of service, and resolves to a function that brings it back with its data.
   * The kit cannot do that by itself, so the checks that need an outage run only if this is given.
   */
  outage?: () => Promise<() => unknown>;
}

/** What a check returns if it is for an optional method that is not there. A report then leaves it out. */
export const NOT_OFFERED = 'not offered';

/** Checks by name. */
export type Checks<Fixture> = Record<string, (fixture: Fixture) => Promise<unknown>>;

export interface Suite {
  timeoutMs: number;
  checks: { name: string; run(): Promise<unknown> }[];
}

/** Gives each check a fixture of its own, which is cleared however the check ends. */
export function suiteOf<Fixture extends { clear(): Promise<void> }, Options extends CheckOptions>(
  checks: Checks<Fixture>,
  makeFixture: () => Fixture,
  options: Options,
  known: (keyof Options & string)[] = ['outage'],
): Suite {
  const { timeoutMs = 60_000, outage } = checkOptions('The test kit', options, [...known, 'timeoutMs']);
  if (!(Number.isInteger(timeoutMs) && timeoutMs > 0 && timeoutMs < 1e9)) {
    throw new AfterglowError('INVALID_ARGUMENT', 'timeoutMs must be a whole number of milliseconds, above zero.');
  }
  if (outage !== undefined && typeof outage !== 'function') {
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      'The option outage must be a function. It should take the store out of service, and resolve to a function that brings it back.',
    );
  }
  // A module may both export a backend and check it. The copy of that backend then imports it again.
  if (isTravelThread) return { timeoutMs, checks: [] };
  async function run(check: (fixture: Fixture) => Promise<unknown>): Promise<unknown> {
    const fixture = makeFixture();
    const outcome = await within(timeoutMs, check(fixture)).catch(async (error) => {
      await within(timeoutMs, fixture.clear()).catch(() => {});
      throw error;
    });
    await within(timeoutMs, fixture.clear());
    return outcome;
  }
  return { timeoutMs, checks: Object.entries(checks).map(([name, check]) => ({ name, run: () => run(check) })) };
}

export async function runSuite({ checks }: Suite): Promise<Report> {
  const report: Report = { passed: [], failed: [] };
  for (const { name, run } of checks) {
    try {
      if ((await run()) !== NOT_OFFERED) report.passed.push(name);
    } catch (error) {
      report.failed.push({ name, error: error instanceof Error ? error : new Error(String(error), { cause: error }) });
    }
  }
  return report;
}

export function registerSuite(test: TestFunction, label: string, { checks, timeoutMs }: Suite): void {
  if (typeof test !== 'function') {
    throw new AfterglowError('INVALID_ARGUMENT', 'The first argument must be `test` from Vitest or node:test.');
  }
  for (const { name, run } of checks)
    test(`${label}: ${name}`, { timeout: 2 * timeoutMs + 1000 }, async () => void (await run()));
}

export function checkOpenable(what: string, value: { name?: unknown; open?: unknown } | undefined): void {
  if (typeof value?.name === 'string' && typeof value.open === 'function') return;
  throw new AfterglowError(
    'INVALID_ARGUMENT',
    `The test kit needs ${what}: an object with a name and an open function. If you passed the function that makes it, call that function and pass its result.`,
  );
}

function within<T>(timeoutMs: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`A call had not settled after ${timeoutMs} ms.`)), timeoutMs);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
