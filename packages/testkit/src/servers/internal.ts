// `@afterglow/testkit/internal`: for Afterglow's own tests, which configure and break servers. It may change at any time.
export { announce } from './choose.js';
export { startLocalMinio } from './local-minio.js';
export { startLocalRedis } from './local-redis.js';
export { freePort, retryOnTakenPort, waitFor } from './ports.js';
export { startProcess } from './process.js';
