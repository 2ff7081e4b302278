import { randomUUID } from 'node:crypto';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startContainer, useContainers } from './containers.mjs';
import { freePort, retryOnTakenPort, startProcess } from './process.mjs';
import { announce, findProgram } from './programs.mjs';

const CREDENTIALS = { accessKeyId: 'afterglow', secretAccessKey: 'afterglow-secret' };
const HEALTH = '/minio/health/cluster';
const MINIO_ENV = {
  MINIO_ROOT_USER: CREDENTIALS.accessKeyId,
  MINIO_ROOT_PASSWORD: CREDENTIALS.secretAccessKey,
  MINIO_UPDATE: 'off',
  MINIO_CALLHOME_ENABLE: 'off',
  MINIO_BROWSER: 'off',
};

/**
 * Resolves to `{ url, client, env, sdk, createBucket, limitedTo, stop }`. `client` is options for `s3Store` and
 * `s3Files`, `env` says the same to a child process, and `sdk` is a connected `S3` of the AWS SDK.
 * With `private`, it is a local process, which also has `kill`, `restart`, `freeze` and `thaw`.
 *
 * @param {{ private?: boolean }} [options]
 */
export async function startS3(options = {}) {
  const { credentials = CREDENTIALS, ...server } = options.private ? await startLocal() : await startAny();
  const client = { endpoint: server.url, region: 'us-east-1', forcePathStyle: true, credentials: { ...credentials } };
  const { S3 } = await import('@aws-sdk/client-s3');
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
  if (process.env.AFTERGLOW_TEST_S3_URL) {
    const { origin, username, password } = new URL(process.env.AFTERGLOW_TEST_S3_URL);
    const login = { accessKeyId: decodeURIComponent(username), secretAccessKey: decodeURIComponent(password) };
    announce('S3', 'AFTERGLOW_TEST_S3_URL');
    return { url: origin, credentials: username ? login : CREDENTIALS, stop: async () => {} };
  }
  if (!(await useContainers())) return startLocal().then(({ url, stop }) => ({ url, stop }));
  const { address, stop } = await startContainer({
    image: 'minio/minio:RELEASE.2025-01-20T14-49-07Z',
    port: 9000,
    command: ['server', '/data'],
    env: MINIO_ENV,
    ready: (Wait) => Wait.forHttp(HEALTH, 9000),
  });
  return { url: `http://${address}`, stop };
}

async function startLocal() {
  const program = await findProgram('minio');
  return retryOnTakenPort(async () => {
    const dir = await mkdtemp(join(tmpdir(), 'afterglow-test-minio-'));
    const address = `127.0.0.1:${await freePort()}`;
    const url = `http://${address}`;
    const controls = await startProcess({
      program,
      dir,
      args: ['server', join(dir, 'data'), '--address', address],
      env: { ...MINIO_ENV, HOME: dir },
      isReady: (output) =>
        output.includes('API:') &&
        fetch(url + HEALTH, { method: 'HEAD' }).then(
          (response) => response.ok,
          () => false,
        ),
    });
    return { url, ...controls };
  });
}
