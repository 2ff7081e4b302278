import { randomUUID } from 'node:crypto';
import { announce, startLocalMinio } from '@afterglow/testkit/internal';
import { startS3 as startTestS3 } from '@afterglow/testkit/servers';
import { findProgram, startWithProgram } from './programs.mjs';

/**
 * Resolves to `{ url, client, env, sdk, createBucket, limitedTo, stop }`. `client` is options for `s3Store` and
 * `s3Files`, `env` says the same to a child process, and `sdk` is a connected `S3` of the AWS SDK.
 * With `private`, it is a local process, which also has `kill`, `restart`, `freeze` and `thaw`.
 *
 * @param {{ private?: boolean }} [options]
 */
export async function startS3(options = {}) {
  const [{ credentials, ...server }, { S3 }] = await Promise.all([
    options.private ? findProgram('minio').then(startLocalMinio) : startAny(),
    import('@aws-sdk/client-s3'),
  ]);
  const client = { endpoint: server.url, region: 'us-east-1', forcePathStyle: true, credentials: { ...credentials } };
  const sdk = new S3(structuredClone(client));
  return {
    ...server,
    client,
    sdk,
    env: {
      AWS_ENDPOINT_URL_S3: server.url,
      AWS_REGION: client.region,
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
      AWS_EC2_METADATA_DISABLED: 'true',
    },
    /** Makes an empty bucket and resolves to its name. */
    async createBucket(name = `afterglow-${randomUUID()}`) {
      await sdk.createBucket({ Bucket: name });
      return name;
    },
    /** Resolves to a `client` whose credentials may do only what these policy statements allow. */
    async limitedTo(Statement) {
      const { STS } = await import('@aws-sdk/client-sts');
      const sts = new STS(structuredClone(client));
      const { Credentials } = await sts
        .assumeRole({
          RoleArn: 'arn:aws:iam::000000000000:role/afterglow', // MinIO takes any.
          RoleSessionName: 'afterglow',
          Policy: JSON.stringify({ Version: '2012-10-17', Statement }),
        })
        .finally(() => sts.destroy());
      const { AccessKeyId: accessKeyId, SecretAccessKey: secretAccessKey, SessionToken: sessionToken } = Credentials;
      return { ...client, credentials: { accessKeyId, secretAccessKey, sessionToken } };
    },
    async stop() {
      sdk.destroy();
      await server.stop();
    },
  };
}

async function startAny() {
  if (!process.env.AFTERGLOW_TEST_S3_URL) {
    const { url, options, stop } = await startWithProgram(startTestS3, 'minio');
    return { url, credentials: options.client.credentials, stop };
  }
  const { origin, username, password } = new URL(process.env.AFTERGLOW_TEST_S3_URL);
  const credentials = {
    accessKeyId: decodeURIComponent(username) || 'afterglow',
    secretAccessKey: decodeURIComponent(password) || 'afterglow-secret',
  };
  announce('S3', 'AFTERGLOW_TEST_S3_URL');
  return { url: origin, credentials, stop: async () => {} };
}
