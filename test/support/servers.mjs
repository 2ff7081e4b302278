// Real Redis and S3 servers for tests and benchmarks. Each is looked for in this order:
//   1. AFTERGLOW_TEST_REDIS_URL, or AFTERGLOW_TEST_S3_URL (http://key:secret@host:port)
//   2. testcontainers, where a Docker engine answers
//   3. `redis-server` and `minio` on the PATH
//   4. conda-forge's builds, installed into `.servers/` with micromamba
// A server that a test configures or breaks is always a private process, so it starts at step 3.
// AFTERGLOW_TEST_SERVERS=containers insists on step 2, and AFTERGLOW_TEST_SERVERS=local leaves it out.

export { startPostgres } from './servers/postgres.mjs';
export { freePort } from './servers/process.mjs';
export { startRedis } from './servers/redis.mjs';
export { startRedisCluster } from './servers/redis-cluster.mjs';
export { startS3 } from './servers/s3.mjs';
