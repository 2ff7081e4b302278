import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { promisify } from 'node:util';
import type { BlockStore } from '@afterglow/core';
import { type RedisStoreOptions, redisStore } from '@afterglow/store-redis';
import { onTestFinished } from 'vitest';
import { startRedis } from '../../../test/support/servers.mjs';

export const MIB = 2 ** 20;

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

export async function* text(value: string) {
  yield Buffer.from(value);
}

/** `count` mebibytes, each filled with another byte. */
export async function* mebibytes(count: number, seed = 0) {
  for (let index = 0; index < count; index++) yield Buffer.alloc(MIB, seed + index);
}

export async function all<T>(items: AsyncIterable<T> | undefined): Promise<T[]> {
  if (!items) throw new Error('The block is missing.');
  const found: T[] = [];
  for await (const item of items) found.push(item);
  return found;
}

export const textOf = async (store: BlockStore, key: string) => `${Buffer.concat(await all(await store.get(key)))}`;

export async function digest(chunks: AsyncIterable<Uint8Array> | undefined): Promise<string> {
  return createHash('sha1')
    .update(Buffer.concat(await all(chunks)))
    .digest('hex');
}

/** Runs `body` in a process of its own with `store` open, and gives what it printed once it has ended by itself. */
export async function runProgram(options: RedisStoreOptions, body: string): Promise<string> {
  const source = `import { redisStore } from '@afterglow/store-redis';
    const store = await redisStore(${JSON.stringify(options)}).open({ appId: 'test', executorId: 'driver' });
    ${body}`;
  const settings = { cwd: new URL('.', import.meta.url), timeout: 50_000 };
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', source], settings);
  return stdout.trim();
}
