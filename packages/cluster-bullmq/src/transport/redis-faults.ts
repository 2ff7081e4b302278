// What the user is told when the cluster's Redis fails.
import { AfterglowError } from '@afterglow/core';
import type { EngineWarning } from '@afterglow/core/internal';
import { BoundedMap, messageOf } from '@afterglow/core/internal';
import { type Connection, KEY_PREFIX } from '../settings.js';
import { NOT_A_PRIMARY } from './redis-client.js';

const REPEAT_MS = 60_000;
const MAX_REMEMBERED_FAULTS = 100;

const NO_RIGHT = /\bNOPERM\b|ACL failure|user executing the script/;
const GRANT_RIGHTS = `Add ~${KEY_PREFIX}:* and +@all -@dangerous to the Redis user's ACL.`;

export function cannotCarry(connection: Connection, error: unknown): AfterglowError {
  const detail = detailOf(connection, error);
  const remedy = NO_RIGHT.test(detail)
    ? GRANT_RIGHTS
    : 'It must be a primary, version 6.2 or later, with memory to spare, and allow scripts and streams.';
  const message = `Redis at ${connection.location} cannot be used for the cluster (${detail}). ${remedy}`;
  return new AfterglowError('STORE_REFUSED', message);
}

/** Gives a function that warns of a fault. A lasting fault recurs many times a second, so it warns once a minute. */
export function faultReporter(
  connection: Connection,
  warn: (warning: EngineWarning) => void,
): (error: unknown) => void {
  const warnedAt = new BoundedMap<string, number>(MAX_REMEMBERED_FAULTS);
  return (error) => {
    const detail = detailOf(connection, error);
    if (performance.now() - (warnedAt.get(detail) ?? Number.NEGATIVE_INFINITY) < REPEAT_MS) return;
    warnedAt.set(detail, performance.now());
    const message = `The cluster's Redis at ${connection.location} failed (${detail}). ${remedyFor(detail)}`;
    warn({ code: 'CLUSTER_REDIS_FAILED', message });
  };
}

function remedyFor(detail: string): string {
  if (NO_RIGHT.test(detail)) return GRANT_RIGHTS;
  if (NOT_A_PRIMARY.test(detail)) return 'Connecting again until that address leads to a working primary.';
  return "Trying again. If it goes on, check the network and the server's log.";
}

/** Leaves out the password, and the position in a script, which would make one fault look like many. */
function detailOf({ url }: Connection, error: unknown): string {
  const password = decodeURIComponent(new URL(url).password);
  const detail = (messageOf(error) || String((error as { code?: string }).code))
    .replace(/^ERR Error running script .*@user_script: ?\d+: -?| script: \w+, on @user_script:\d+\.$/g, '')
    .trim()
    .replace(/\.$/, '');
  return password ? detail.replaceAll(password, '***') : detail;
}
