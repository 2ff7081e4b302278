import { randomUUID } from 'node:crypto';
import { type Kind, startServer } from './choose.js';
import { startLocalRedis } from './local-redis.js';
import type { ServerOptions, TestServer } from './server.js';

export interface TestRedis extends TestServer {
  /** For `redisStore` and `bullmqCluster`. */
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

/** Starts a disposable Redis: in a container where an engine runs, and from `redis-server` otherwise. */
export function startRedis(options: ServerOptions = {}): Promise<TestRedis> {
  return startServer(REDIS, options);
}
