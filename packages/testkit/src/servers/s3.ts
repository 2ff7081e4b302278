import { randomUUID } from 'node:crypto';
import { createBucket, REGION } from './bucket.js';
import { type Kind, type Running, startServer } from './choose.js';
import { type Credentials, QUIET_MINIO, startLocalMinio } from './local-minio.js';
import type { ServerOptions, TestServer } from './server.js';

/** A disposable S3 server, from `startS3`. */
export interface TestS3 extends TestServer {
  /**
   * Options to pass to `s3Store`. `bucket` names an empty bucket. `client` also suits `s3Files` and the AWS SDK, and
   * holds the `endpoint`, the `region`, `forcePathStyle`, and `credentials` with an `accessKeyId` and a
   * `secretAccessKey`.
   */
  options: {
    bucket: string;
    client: {
      endpoint: string;
      region: string;
      forcePathStyle: boolean;
      credentials: { accessKeyId: string; secretAccessKey: string };
    };
  };
}

const S3: Kind<TestS3['options']> = {
  name: 'S3',
  module: '@testcontainers/minio',
  // The image that testcontainers tests that module with. MinIO's own have left Docker Hub.
  image: 'cgr.dev/chainguard/minio:latest',
  program: 'minio',
  async inContainer(image) {
    const { MinioContainer } = await import('@testcontainers/minio');
    // A container's port is open on every interface, so it needs a password that nobody can guess.
    const container = await new MinioContainer(image).withPassword(randomUUID()).withEnvironment(QUIET_MINIO).start();
    const credentials = { accessKeyId: container.getUsername(), secretAccessKey: container.getPassword() };
    // Given a name and no `forcePathStyle`, as through its environment variables, the AWS SDK would call BUCKET.localhost.
    const url = container.getConnectionUrl().replace('//localhost:', '//127.0.0.1:');
    return withBucket({ url, credentials, stop: () => container.stop() });
  },
  locally: async (program) => withBucket(await startLocalMinio(program)),
};

/**
 * Starts a disposable S3 server (MinIO) with one bucket, for tests. It runs in a container if a container engine and
 * `@testcontainers/minio` are available, and otherwise from the local program `minio`.
 */
export function startS3(options: ServerOptions = {}): Promise<TestS3> {
  return startServer(S3, options);
}

async function withBucket(server: {
  url: string;
  credentials: Credentials;
  stop(): Promise<unknown>;
}): Promise<Running<TestS3['options']>> {
  const { url, credentials, stop } = server;
  const bucket = `afterglow-${randomUUID()}`;
  try {
    await createBucket(url, credentials, bucket);
  } catch (error) {
    await stop();
    throw error;
  }
  return {
    url,
    options: { bucket, client: { endpoint: url, region: REGION, forcePathStyle: true, credentials } },
    stop,
  };
}
