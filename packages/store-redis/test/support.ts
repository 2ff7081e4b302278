import type { BlockStore } from '@afterglow/core';
import { type RedisStoreOptions, redisStore } from '@afterglow/store-redis';
import { onTestFinished } from 'vitest';
import { ROOT, runNode } from '../../../test/support/programs.mjs';
import { startRedis } from '../../../test/support/servers.mjs';

/** So that a slow machine is not taken for an outage. Tests of the timeouts set their own. */
export function patiently(options: RedisStoreOptions): RedisStoreOptions {
  const clusterOptions = options.cluster && { slotsRefreshTimeout: 30_000, ...options.clusterOptions };
  return { connectTimeout: 30_000, commandTimeout: 30_000, ...options, clusterOptions };
}

export async function open(options: RedisStoreOptions): Promise<BlockStore> {
  const store = await redisStore(patiently(options)).open({ appId: 'test', executorId: 'driver' });
  onTestFinished(() => store.close());
  return store;
}

export async function privateRedis(options = {}) {
  const server = await startRedis({ private: true, ...options });
  onTestFinished(() => server.stop());
  return server;
}

/** Holds the thread, once the calls that were just made are under way. */
export async function compute(ms: number): Promise<void> {
  await new Promise(setImmediate);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** Runs `body` in a process of its own with `store` open, and gives what it printed once it has ended by itself. */
export async function runProgram(options: RedisStoreOptions, body: string): Promise<string> {
  const source = `import { redisStore } from '@afterglow/store-redis';
    const store = await redisStore(${JSON.stringify(patiently(options))}).open({ appId: 'test', executorId: 'driver' });
    ${body}`;
  return (await runNode(ROOT, ['--input-type=module', '-e', source])).stdout.trim();
}
