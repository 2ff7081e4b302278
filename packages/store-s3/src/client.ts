import { isMainThread } from 'node:worker_threads';
import { S3, type S3ClientConfig } from '@aws-sdk/client-s3';

const NO_VERSION_WARNING = 'AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED';

/** The SDK has no timeouts by default, and its 50 sockets would stall a merge of more open readers. */
const HTTP_DEFAULTS = {
  connectionTimeout: 5000,
  socketTimeout: 20_000,
  throwOnRequestTimeout: true,
  httpAgent: { maxSockets: Number.POSITIVE_INFINITY },
  httpsAgent: { maxSockets: Number.POSITIVE_INFINITY },
};

export function createClient(options: S3ClientConfig): S3 {
  const { env } = process;
  const { requestHandler: handler, credentials } = options;
  const config: S3ClientConfig = {
    followRegionRedirects: true,
    expectContinueHeader: false, // It costs a round trip and a new connection for each part.
    // Many compatible servers refuse the SDK's newer checksums. An upload's signature covers its bytes anyway.
    ...(!env.AWS_REQUEST_CHECKSUM_CALCULATION && { requestChecksumCalculation: 'WHEN_REQUIRED' }),
    ...(!env.AWS_RESPONSE_CHECKSUM_VALIDATION && { responseChecksumValidation: 'WHEN_REQUIRED' }),
    ...options,
    ...(typeof credentials === 'object' && { credentials: { ...credentials } }), // The SDK writes to them.
    requestHandler: handler && 'handle' in handler ? handler : { ...HTTP_DEFAULTS, ...handler },
  };
  if (isMainThread || env[NO_VERSION_WARNING] !== undefined) return new S3(config);

  // The SDK warns of an old Node in every thread that makes a client. The main thread's warning is enough.
  env[NO_VERSION_WARNING] = 'true';
  try {
    return new S3(config);
  } finally {
    delete env[NO_VERSION_WARNING];
  }
}
