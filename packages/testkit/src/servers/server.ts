/** The options of `startRedis` and `startS3`. */
export interface ServerOptions {
  /**
   * The container image to run. By default it comes from the environment variable `AFTERGLOW_TEST_REDIS_IMAGE` or
   * `AFTERGLOW_TEST_S3_IMAGE`, or else is a standard image of Redis or MinIO.
   */
  image?: string;
  /**
   * The program to run if no container can be used, as a path or a name on the `PATH`. The default is `redis-server` or
   * `minio`.
   */
  program?: string;
}

/**
 * An empty server that only your test uses. It does not keep this process alive, and ends when the process does.
 * `await using` stops it at the end of the block.
 */
export interface TestServer extends AsyncDisposable {
  /** The address of the server. */
  url: string;
  /** Whether it runs in a container, or as a local program. */
  source: 'container' | 'local';
  /** Ends the server and discards its data. Stopping twice is fine. */
  stop(): Promise<void>;
}
