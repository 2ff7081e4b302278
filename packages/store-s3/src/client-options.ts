// The `client` option: the AWS SDK's options, or a function that makes them where the store opens.
import { AfterglowError } from '@afterglow/core/backend';
import type { S3ClientConfig } from '@aws-sdk/client-s3';

export type ClientOption = S3ClientConfig | (() => S3ClientConfig | Promise<S3ClientConfig>);

const refuse = (message: string) => new AfterglowError('INVALID_ARGUMENT', message);

/** Checks plain options at once. A function is left for `resolveClientOption`. */
export function readClientOption(owner: string, client: ClientOption = {}): ClientOption {
  return typeof client === 'function' ? client : checkConfig(owner, client);
}

export async function resolveClientOption(owner: string, client: ClientOption): Promise<S3ClientConfig> {
  if (typeof client !== 'function') return client;
  let made: S3ClientConfig;
  try {
    made = await client();
  } catch (cause) {
    // Its message may quote a secret, as that of JSON.parse does.
    const { code, name = 'a value' } = Object(cause);
    const message = `${owner}'s client function threw ${code ?? name}, whose text is left out since it could hold a secret.`;
    throw new AfterglowError(
      'USER_CODE',
      `${message} Check that the driver and every worker have the variables, files and rights that it needs.`,
      { cause },
    );
  }
  return checkConfig(owner, made);
}

function checkConfig(owner: string, config: S3ClientConfig): S3ClientConfig {
  if (typeof config !== 'object' || config === null || Array.isArray(config) || 'send' in config) {
    throw refuse(
      `${owner}'s client must be the options of an S3Client, such as { region }, or a function that returns them, ` +
        'and not a client. Each executor makes its own client from those options.',
    );
  }
  const { endpoint } = config;
  if (typeof endpoint === 'string' && !(/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint))) {
    throw refuse(`${owner}'s client.endpoint must be a URL such as 'http://127.0.0.1:9000'.`);
  }
  return { ...config };
}
