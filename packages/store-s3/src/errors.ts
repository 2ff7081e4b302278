import type { ErrorCode } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import { type Address, toUrl } from './address.js';

type SdkError = Error & { code?: string; $metadata?: { httpStatusCode?: number } };
type Kind = [code: ErrorCode, remedy: string];

export const statusOf = (error: unknown) => (error as SdkError).$metadata?.httpStatusCode;
export const nameOf = (error: unknown) => (error as SdkError).name;

/** Whether the server asks for fewer requests. S3 says SlowDown, and KMS and other servers have their own words. */
export const isThrottling = (error: unknown) =>
  error instanceof Error &&
  (statusOf(error) === 429 || /SlowDown|Throttl|TooManyRequests|RequestLimitExceeded/.test(error.name));

const CREDENTIALS = 'client.credentials, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY';

function classify(error: SdkError): Kind {
  const { name, message } = error;
  const status = statusOf(error);
  if (name === 'NoSuchBucket' || name === 'InvalidBucketName') {
    return ['STORE_REFUSED', "Check the bucket's name, or create it."];
  }
  if (/Region is missing|Region not accepted/.test(message)) {
    return ['INVALID_ARGUMENT', 'Set client.region or AWS_REGION. Most servers other than AWS accept us-east-1.'];
  }
  if (status === 301 || name === 'AuthorizationHeaderMalformed') {
    return ['STORE_REFUSED', "Set client.region to the bucket's region."];
  }
  if (name === 'CredentialsProviderError' || /credential object is not valid/.test(message)) {
    return ['STORE_REFUSED', `Set ${CREDENTIALS}.`];
  }
  if (name === 'InvalidObjectState') {
    return ['STORE_REFUSED', 'The object is archived. Restore it, as with `aws s3api restore-object`, and try again.'];
  }
  if (name === 'RequestTimeTooSkewed') return ['STORE_REFUSED', "Set this machine's clock to the right time."];
  if (isThrottling(error)) {
    return [
      'STORE_UNAVAILABLE',
      'The server keeps throttling requests. Try again later, or use fewer executors or fewer partitions.',
    ];
  }
  if (status === 507 || /Quota|StorageFull/.test(name)) return ['STORE_FULL', 'Free some space, or raise the quota.'];
  if (status === 401 || status === 403 || /Token/.test(name)) {
    return ['STORE_REFUSED', `Check the credentials (${CREDENTIALS}) and their permissions on this bucket.`];
  }
  if (status === undefined || status >= 500 || name === 'RequestTimeout') {
    return [
      'STORE_UNAVAILABLE',
      'Check the network, client.endpoint and client.region. Servers other than AWS may need client.forcePathStyle.',
    ];
  }
  return ['STORE_FAILED', 'Check the path, and that client.endpoint is an S3 server.'];
}

/** Gives an error of the SDK a code and a remedy. `action` is a verb such as `read`. */
function translate(thrown: unknown, action: string, address: Address): AfterglowError {
  if (thrown instanceof AfterglowError) return thrown;
  const error = thrown as SdkError;
  const [code, remedy] = classify(error);
  const status = statusOf(error);
  const text = (error.message || error.code || '').split('\n')[0].replace(/\.$/, '');
  const detail = `${status ? `HTTP ${status}, ` : ''}${error.name}: ${text}`;
  // The SDK's own error may hold the access key and the signed request, session token included.
  const cause = Object.assign(new Error(text), { name: error.name }, error.code && { code: error.code });
  return new AfterglowError(code, `Could not ${action} ${toUrl(address)} (${detail}). ${remedy}`, { cause });
}

/** For `.catch`: throws the translated error, or the reason of `signal` if that is what ended the request. */
export function failTo(action: string, address: Address, signal?: AbortSignal): (error: unknown) => never {
  return (error) => {
    signal?.throwIfAborted();
    throw translate(error, action, address);
  };
}
