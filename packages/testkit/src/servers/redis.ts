import { randomUUID } from 'node:crypto';
import { type Kind, startServer } from './choose.js';
import { startLocalRedis } from './local-redis.js';
import type { ServerOptions, TestServer } from './server.js';

/** A disposable Redis server, from `startRedis`. */
export interface TestRedis extends TestServer {
  /** Options to pass to `redisStore` or `bullmqCluster`. They hold the server's `url`. */
  options: { url: string };
}

const REDIS: Kind<TestRedis['options']> = {
  name: 'Redis',
  module: '@testcontainers/redis',
  image: 'redis:8',
  program: 'redis-server',
  async inContainer(image) {
    const { RedisContainer } = await import('@testcontainers/redis');
    // A container's port is open on every interface, so it needs a password that nobody can guess.
    const container = await new RedisContainer(image).withPassword(randomUUID()).start();
    const url = container.getConnectionUrl();
    return { url, options: { url }, stop: () => container.stop() };
  },
  async locally(program) {
    const { url, stop } = await startLocalRedis(program);
    return { url, options: { url }, stop };
  },
};

/**
 * Starts a disposable Redis server for tests. It runs in a container if a container engine and `@testcontainers/redis`
 * are available, and otherwise from the local program `redis-server`.
 */
export function startRedis(options: ServerOptions = {}): Promise<TestRedis> {
  return startServer(REDIS, options);
}
