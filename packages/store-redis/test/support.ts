import type { BlockStore } from '@afterglow/core';
import { type RedisStoreOptions, redisStore } from '@afterglow/store-redis';
import { onTestFinished } from 'vitest';
import { ROOT, runNode } from '../../../test/support/programs.mjs';
import { startRedis } from '../../../test/support/servers.mjs';

export async function open(options: RedisStoreOptions): Promise<BlockStore> {
  const store = await redisStore(options).open({ appId: 'test', executorId: 'driver' });
  onTestFinished(() => store.close());
  return store;
}

export async function privateRedis(options = {}) {
  const server = await startRedis({ private: true, ...options });
  onTestFinished(() => server.stop());
  return server;
}

/** Runs `body` in a process of its own with `store` open, and gives what it printed once it has ended by itself. */
export async function runProgram(options: RedisStoreOptions, body: string): Promise<string> {
  const source = `import { redisStore } from '@afterglow/store-redis';
    const store = await redisStore(${JSON.stringify(options)}).open({ appId: 'test', executorId: 'driver' });
    ${body}`;
  return (await runNode(ROOT, ['--input-type=module', '-e', source])).stdout.trim();
}
