// Real servers for tests and benchmarks, on top of `@afterglow/testkit/servers`. Redis and S3 are looked for in this order:
//   1. AFTERGLOW_TEST_REDIS_URL, or AFTERGLOW_TEST_S3_URL (http://key:secret@host:port)
//   2. a container, as docs/test-servers.md says
//   3. `redis-server` and `minio` on the PATH
//   4. conda-forge's builds, installed into `.servers/` with micromamba
// Postgres, and a server that a test configures or breaks, is always a private process, so it starts at step 3.
export { freePort } from '@afterglow/testkit/internal';
export { startPostgres } from './servers/postgres.mjs';
export { startRedis } from './servers/redis.mjs';
export { startRedisCluster } from './servers/redis-cluster.mjs';
export { startS3 } from './servers/s3.mjs';
