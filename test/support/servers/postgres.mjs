import { execFile } from 'node:child_process';
import { chown, mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { freePort, retryOnTakenPort, startProcess } from '@afterglow/testkit/internal';
import { findProgram, installInto } from './programs.mjs';

const run = promisify(execFile);

const PASSWORD = 'afterglow-secret';
/** Postgres refuses to run as root, who therefore runs it as `nobody`. */
const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

/** Starts a private server. Resolves to `{ url, query, kill, restart, stop }`, where `query(sql)` gives rows. */
export async function startPostgres() {
  const installed = dirname(await realpath(await findProgram('postgres')));
  return retryOnTakenPort(async () => {
    const dir = await mkdtemp(join(tmpdir(), 'afterglow-test-postgres-'));
    const bin = await prepare(dir, installed).catch(async (error) => {
      await rm(dir, { recursive: true, force: true });
      throw error;
    });
    const port = await freePort();
    const { kill, restart, stop } = await startProcess({
      program: join(bin, 'postgres'),
      args: ['-D', 'data', '-h', '127.0.0.1', '-p', `${port}`, '--unix_socket_directories=', '--fsync=off'],
      env: { LC_ALL: 'C' },
      dir,
      user,
      killSignal: 'SIGQUIT', // As abrupt as SIGKILL, but it takes the server's children and shared memory along.
      isReady: (output) => output.includes('ready to accept connections'),
    });
    const url = `postgres://afterglow:${PASSWORD}@127.0.0.1:${port}/postgres`;
    return { url, query: (sql) => runQuery(url, sql), kill, restart, stop };
  });
}

/** Makes a database in `dir`, and resolves to a folder of programs that `user` can run. */
async function prepare(dir, installed) {
  if (user) await chown(dir, user.uid, user.gid);
  await writeFile(join(dir, 'password'), PASSWORD);
  if (user) await chown(join(dir, 'password'), user.uid, user.gid);
  const args = '-D data -U afterglow --pwfile=password --auth=scram-sha-256 --no-locale -E UTF8 --no-sync'.split(' ');
  const initialize = async (bin) => {
    await run(join(bin, 'initdb'), args, { cwd: dir, env: { PATH: process.env.PATH }, ...user });
    return bin;
  };
  return initialize(installed).catch(async (error) => {
    if (error.code !== 'EACCES') throw error;
    // It lies in a folder that is closed to others, such as root's home. A copy would still look there for its data files.
    await installInto(join(dir, 'programs'), 'postgres');
    return initialize(join(dir, 'programs/bin'));
  });
}

async function runQuery(url, sql) {
  const { default: pg } = await import('pg');
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}
