import { isIP, isIPv6 } from 'node:net';
import { hostname } from 'node:os';

const EVERY_ADDRESS = ['0.0.0.0', '::'];

/** What to put in a URL, to reach a server that listens on `host`. */
export function urlHost(host: string): string {
  if (EVERY_ADDRESS.includes(host)) return 'localhost';
  return isIPv6(host) ? `[${host}]` : host;
}

/**
 * Guards against DNS rebinding, in which another site points its own name at this machine to read these pages.
 * Any IP address is allowed, since it cannot be rebound. The port is not checked, since a tunnel may change it.
 */
export function isOwnHost(header: string | undefined, host: string): boolean {
  const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(header?.toLowerCase() ?? '') ?? [];
  const name = bracketed ?? plain ?? '';
  const names = ['localhost', EVERY_ADDRESS.includes(host) ? hostname() : host];
  return isIP(name) !== 0 || names.some((each) => each.toLowerCase() === name);
}
