import type { ErrorCode } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import { REPLICA } from './replica.js';
import type { Settings } from './settings.js';

type ClientError = Error & { code?: string; previousErrors?: Error[]; lastNodeError?: Error };

const UNAVAILABLE: [ErrorCode, string, string] = [
  'STORE_UNAVAILABLE',
  'is not available',
  'Check that it is running, and that the address is right (rediss:// if it uses TLS).',
];

const GRANT_RIGHTS = "Add ~afterglow:v1:* (after any keyPrefix) and +@all -@dangerous to the Redis user's ACL.";

const KINDS: [pattern: RegExp, code: ErrorCode, problem: string, remedy: string][] = [
  [/\bOOM /, 'STORE_FULL', 'is full', 'Unpersist RDDs, raise its maxmemory, or let it evict (maxmemory-policy).'],
  [/^(NOAUTH|WRONGPASS)|invalid password/, 'STORE_REFUSED', 'refused the login', 'Check the user and the password.'],
  [/^DENIED/, 'STORE_REFUSED', 'refused a command', 'Set a password, or turn off its protected mode.'],
  [/\bNOPERM\b|ACL failure|user executing the script/, 'STORE_REFUSED', 'refused a command', GRANT_RIGHTS],
  [/DB index|SELECT is not allowed/, 'STORE_REFUSED', 'has no such database', 'Check the number of the database.'],
  [/certificate/i, 'STORE_REFUSED', 'failed the TLS check', 'Give its certificate authority as tls: { ca }.'],
  [/^MOVED/, 'STORE_REFUSED', 'is part of a Cluster', 'Use redisStore({ cluster: [url] }).'],
  [/cluster support disabled/, 'STORE_REFUSED', 'is not a Cluster', 'Use redisStore({ url }).'],
  [/^Requires .*(sentinel|master)/, 'INVALID_ARGUMENT', 'cannot be looked up', 'Give both sentinels and name.'],
  [REPLICA, 'STORE_UNAVAILABLE', 'is a read-only replica', "Give the primary's address."],
  [/^(LOADING|BUSY|CLUSTERDOWN|TRYAGAIN|NOREPLICAS|ERR max number of clients)/, ...UNAVAILABLE],
];

/** Gives an error of ioredis a code and a remedy. */
export function translate(thrown: unknown, { location, server }: Settings): AfterglowError {
  if (thrown instanceof AfterglowError) return thrown;
  const outer = thrown as ClientError;
  const error: ClientError = outer.previousErrors?.[0] ?? outer.lastNodeError ?? outer;
  const other: typeof UNAVAILABLE =
    error.name === 'ReplyError' ? ['STORE_FAILED', 'failed a command', "See the server's log."] : UNAVAILABLE;
  const [, code, problem, remedy] = KINDS.find(([pattern]) => pattern.test(error.message)) ?? [null, ...other];

  let detail = (error.message || error.code || error.name).trim().replace(/\.$/, '');
  for (const secret of [server.password, server.sentinelPassword])
    if (secret) detail = detail.replaceAll(secret, '***');
  // ioredis's own error holds the command's arguments: a login, or a megabyte of the user's data.
  const cause = Object.assign(new Error(detail), error.code && { code: error.code });
  return new AfterglowError(code, `Redis at ${location} ${problem} (${detail}). ${remedy}`, { cause });
}
