import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { announce, startLocalRedis } from '@afterglow/testkit/internal';
import { startRedis as startTestRedis } from '@afterglow/testkit/servers';
import { Redis } from 'ioredis';
import { findProgram, startWithProgram } from './programs.mjs';

/**
 * Resolves to `{ url, command, stop }`, where `command('dbsize')` runs one Redis command.
 * With no options the server may be somebody else's: use keys of your own, and never flush it.
 * With any option it is a private process, which also has `port`, `kill`, `restart`, `freeze` and `thaw`.
 * The URL holds the password. With `tls`, `ca` is the certificate to trust.
 *
 * @param {{ private?: boolean, password?: string, tls?: boolean, args?: string[] }} [options]
 */
export async function startRedis(options = {}) {
  const server = Object.values(options).some(Boolean) ? await startPrivate(options) : await startAny();
  return { ...server, command: (...words) => runCommand(server, words) };
}

async function startAny() {
  const url = process.env.AFTERGLOW_TEST_REDIS_URL;
  if (!url) return startWithProgram(startTestRedis, 'redis-server');
  announce('Redis', 'AFTERGLOW_TEST_REDIS_URL');
  return { url, stop: async () => {} };
}

async function startPrivate({ password, tls, args = [] }) {
  let ca;
  const server = await startLocalRedis(await findProgram('redis-server'), async ({ port, dir }) => {
    if (tls) ca = await makeCertificate(dir);
    const certificate = ['--tls-cert-file', 'cert.pem', '--tls-key-file', 'key.pem', '--tls-auth-clients', 'no'];
    return [
      ...(tls ? ['--port', '0', '--tls-port', `${port}`, ...certificate] : []),
      ...(password ? ['--requirepass', password] : []),
      ...args,
    ];
  });
  const login = password ? `:${encodeURIComponent(password)}@` : '';
  return { ...server, url: `${tls ? 'rediss' : 'redis'}://${login}127.0.0.1:${server.port}`, ca };
}

/** Writes `cert.pem` and `key.pem` into `dir`, and resolves to the certificate. */
export async function makeCertificate(dir, certifies = 'IP:127.0.0.1') {
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -keyout key.pem -out cert.pem';
  // A client that trusts several of these tells them apart by their subjects.
  const subject = ['-subj', `/CN=${randomUUID()}`];
  await promisify(execFile)('openssl', [...request.split(' '), ...subject, '-addext', `subjectAltName=${certifies}`], {
    cwd: dir,
  });
  return readFile(join(dir, 'cert.pem'), 'utf8');
}

async function runCommand({ url, ca }, words) {
  const client = new Redis(url, { retryStrategy: null, ...(ca && { tls: { ca } }) });
  client.on('error', () => {}); // The command rejects too.
  try {
    return await client.call(...words);
  } finally {
    if (client.status !== 'end') client.disconnect();
  }
}
