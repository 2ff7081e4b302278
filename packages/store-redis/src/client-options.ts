// The `client` option: a function that makes options where the store opens.
import { AfterglowError } from '@afterglow/core/backend';
import { knownOptions, type RedisStoreOptions, readSettings, type Settings } from './settings.js';

type ClientFunction = NonNullable<RedisStoreOptions['client']>;

const misuse = () =>
  new AfterglowError(
    'INVALID_ARGUMENT',
    "redisStore's client must be a function that returns options, such as () => ({ password }), and not a client. " +
      'Each executor makes its own client from those options.',
  );

export function checkClientFunction(client: ClientFunction): void {
  if (typeof client !== 'function') throw misuse();
}

/** Calls `client`, and lays what it gives over the `plain` options. */
export async function makeSettings(plain: RedisStoreOptions, client: ClientFunction): Promise<Settings> {
  let made: RedisStoreOptions;
  try {
    made = await client();
  } catch (cause) {
    // Its message may quote a secret, as that of JSON.parse does.
    const { code, name = 'a value' } = Object(cause);
    const message = `redisStore's client function threw ${code ?? name}, whose text is left out since it could hold a secret.`;
    throw new AfterglowError(
      'USER_CODE',
      `${message} Check that the driver and every worker have the variables, files and rights that it needs.`,
      { cause },
    );
  }
  if (typeof made !== 'object' || made === null || 'sendCommand' in made || made.client) throw misuse();
  return readSettings({ ...plain, ...knownOptions(made) });
}
