import { spawn } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Context, type ContextOptions, createContext, type Warning } from 'afterglow-rdd';
import { onTestFinished, vi } from 'vitest';
import { startCluster } from '../../../test/support/cluster.mjs';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
/** Only for tests that wait for a lease to run out. The others keep the default, which a busy machine cannot outlast. */
export const SHORT_LEASE = { leaseMs: 2000 };

export async function ownCluster(options: Parameters<typeof startCluster>[0] = {}) {
  const cluster = await startCluster(options);
  onTestFinished(cluster.stop);
  return cluster;
}

export async function contextOn(executors: ContextOptions['executors'], options: ContextOptions = {}) {
  const warnings: Warning[] = [];
  const sc = await createContext({ executors, onWarning: (warning) => warnings.push(warning), ...options });
  onTestFinished(() => sc.stop());
  return { sc, warnings };
}

export function temporaryFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'afterglow-cluster-test-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

export function eventually(check: () => unknown): Promise<unknown> {
  return vi.waitFor(check, { timeout: 30_000, interval: 25 });
}

export function pidsOf(sc: Context): number[] {
  return sc.getExecutorDetails().map(({ host }) => Number(host.split(':').at(-1)));
}

export function lastTasks(sc: Context) {
  return (sc.getJobs().at(-1)?.stages ?? []).flatMap(({ tasks }) => tasks);
}

/** `pass` is for tasks: it records the worker's pid, and waits until the gate is open. */
export function gate() {
  const folder = temporaryFolder();
  const opened = join(temporaryFolder(), 'open');
  return {
    async pass<T>(value: T): Promise<T> {
      writeFileSync(join(folder, `${process.pid}`), '');
      while (!existsSync(opened)) await new Promise((resolve) => setTimeout(resolve, 10));
      return value;
    },
    arrivals: () => readdirSync(folder).map(Number),
    open: () => writeFileSync(opened, ''),
  };
}

/** Runs Node with `args`. `ended` resolves to its exit code and all that it printed. */
export function runNode(args: string[], options: { cwd?: string; env?: object } = {}) {
  const child = spawn(process.execPath, args, { cwd: options.cwd ?? ROOT, env: { ...process.env, ...options.env } });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output += text;
    });
  }
  const ended = new Promise<{ code: number | null; output: string }>((resolve) =>
    child.once('close', (code) => resolve({ code, output })),
  );
  return { child, ended, output: () => output };
}

/** The start of a driver's program, after which `executors(options)` leads to `cluster`. */
export function preamble({ url, name, leaseMs }: { url: string; name: string; leaseMs?: number }): string {
  return `import { createContext, diskStore } from 'afterglow-rdd';
    import { bullmqCluster } from 'afterglow-rdd/cluster';
    const executors = (options) => bullmqCluster({ ...${JSON.stringify({ url, name, leaseMs })}, ...options });\n`;
}
