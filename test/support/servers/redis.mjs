import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtemp, readFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Redis } from 'ioredis';
import { startContainer, useContainers } from './containers.mjs';
import { freePort, retryOnTakenPort, startProcess } from './process.mjs';
import { announce, findProgram } from './programs.mjs';

const READY = /Ready to accept connections/;

/**
 * Resolves to `{ url, command, stop }`, where `command('dbsize')` runs one Redis command.
 * With no options the server may be somebody else's: use keys of your own, and never flush it.
 * With any option it is a private process, which also has `port`, `kill`, `restart`, `freeze` and `thaw`.
 * The URL holds the password. With `tls`, `ca` is the certificate to trust.
 *
 * @param {{ private?: boolean, password?: string, tls?: boolean, args?: string[] }} [options]
 */
export async function startRedis(options = {}) {
  const server = Object.values(options).some(Boolean) ? await startLocal(options) : await startAny();
  return { ...server, command: (...words) => runCommand(server, words) };
}

async function startAny() {
  const url = process.env.AFTERGLOW_TEST_REDIS_URL;
  if (url) {
    announce('Redis', 'AFTERGLOW_TEST_REDIS_URL');
    return { url, stop: async () => {} };
  }
  const { address, stop } = (await useContainers())
    ? await startContainer({
        image: 'redis:8',
        port: 6379,
        command: ['redis-server', '--save', ''],
        ready: (Wait) => Wait.forLogMessage(READY),
      })
    : await startLocal({}).then(({ port, stop }) => ({ address: `127.0.0.1:${port}`, stop }));
  return { url: `redis://${address}`, stop };
}

async function startLocal({ password, tls, args = [] }) {
  const program = await findProgram('redis-server');
  return retryOnTakenPort(async () => {
    const dir = await mkdtemp(join(tmpdir(), 'afterglow-test-redis-'));
    const port = await freePort();
    const ca = tls ? await makeCertificate(dir) : undefined;
    const certificate = ['--tls-cert-file', 'cert.pem', '--tls-key-file', 'key.pem', '--tls-auth-clients', 'no'];
    const controls = await startProcess({
      program,
      dir,
      args: [
        ...['--bind', '127.0.0.1', '--save', ''],
        ...(tls ? ['--port', '0', '--tls-port', `${port}`, ...certificate] : ['--port', `${port}`]),
        ...(password ? ['--requirepass', password] : []),
        ...args,
      ],
      isReady: (output) => READY.test(output),
    });
    const login = password ? `:${encodeURIComponent(password)}@` : '';
    return { url: `${tls ? 'rediss' : 'redis'}://${login}127.0.0.1:${port}`, port, ca, ...controls };
  });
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
