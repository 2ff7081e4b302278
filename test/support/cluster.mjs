// A cluster of real `afterglow worker` processes on a real Redis, for tests and benchmarks.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { waitFor } from '@afterglow/testkit/internal';
import { bullmqCluster } from 'afterglow-rdd/cluster';
import { startRedis } from './servers.mjs';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const BIN = fileURLToPath(new URL('../../dist/bin.js', import.meta.url));

/**
 * Resolves to `{ executors, addWorker, workers, redis, url, name, leaseMs, stop }`.
 * `executors(options)` gives what `createContext` takes, and `addWorker(options)` starts one more worker.
 * `redis` is passed to `startRedis`, and `env` to the workers. `server` is a Redis that the caller starts and stops.
 *
 * @param {{ workers?: number, threads?: number, leaseMs?: number, redis?: object, server?: { url: string }, env?: object }} [options]
 */
export async function startCluster({
  workers: count = 2,
  threads = 1,
  leaseMs,
  redis: redisOptions,
  server,
  env,
} = {}) {
  const redis = server ? { url: server.url, stop: async () => {} } : await startRedis(redisOptions);
  const { url } = redis;
  const name = randomUUID();
  const workers = [];

  async function addWorker(options = {}) {
    const worker = spawnWorker({ url, name, threads, leaseMs, env, ...options });
    workers.push(worker);
    await worker.logged(/is ready/);
    return worker;
  }

  async function stop() {
    await Promise.all(workers.map((worker) => worker.stop()));
    await redis.stop();
  }

  await Promise.all(Array.from({ length: count }, () => addWorker())).catch(async (error) => {
    await stop();
    throw error;
  });
  const executors = (options) => bullmqCluster({ url, name, leaseMs, root: ROOT, ...options });
  return { executors, addWorker, workers, redis, url, name, leaseMs, stop };
}

function spawnWorker({ url, name, threads, leaseMs, env, bin = BIN, cwd = ROOT, args = [] }) {
  const lease = leaseMs ? ['--lease-ms', `${leaseMs}`] : [];
  const child = spawn(process.execPath, [bin, 'worker', '--name', name, '--threads', `${threads}`, ...lease, ...args], {
    cwd,
    env: { ...process.env, AFTERGLOW_REDIS_URL: url, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let output = '';
  let hasEnded = false;
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output = (output + text).slice(-20_000);
    });
  }
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  const ended = new Promise((resolve) => child.once('close', resolve)).finally(() => {
    hasEnded = true;
    process.off('exit', kill);
  });

  return {
    pid: child.pid,
    /** Resolves to the exit code. */
    ended,
    output: () => output,
    signal: (signal) => void child.kill(signal),
    logged: (pattern) =>
      waitFor(`a worker to print ${pattern}`, () => {
        if (hasEnded && !pattern.test(output)) throw new Error(`The worker ended:\n${output}`);
        return pattern.test(output);
      }),
    /** Two signals end it at once, and it still removes its scratch files. */
    async stop() {
      for (const signal of ['SIGCONT', 'SIGTERM', 'SIGINT']) child.kill(signal);
      const timer = setTimeout(kill, 3000);
      await ended;
      clearTimeout(timer);
    },
  };
}
