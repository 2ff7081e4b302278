import { AfterglowError } from '@afterglow/core';

/** Says where the web UI listens. */
export interface WebUiOptions {
  /** The port, which is 4040 by default. If it is taken, the next free one is used. With 0, the system picks one. */
  port?: number;
  /**
   * The address, which is `127.0.0.1` by default. The pages have no login, so anyone who can reach this address can
   * read them.
   */
  host?: string;
}

export function addressFrom(options: WebUiOptions): Required<WebUiOptions> {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalid('The option ui must be true, false or { port, host }.');
  }
  const { port = 4040, host = '127.0.0.1', ...others } = options;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw invalid(`The web UI has no option "${unknown}". It takes port and host.`);
  if (!Number.isInteger(port) || port < 0 || port > 65535) {
    throw invalid("The web UI's port must be a whole number from 0 to 65535.");
  }
  if (typeof host !== 'string' || !/^[\w.:-]+$/.test(host)) {
    throw invalid("The web UI's host must be a name or an IP address, such as '127.0.0.1'.");
  }
  return { port, host };
}

function invalid(message: string): AfterglowError {
  return new AfterglowError('INVALID_ARGUMENT', message);
}
