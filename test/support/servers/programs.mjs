import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { mkdir, rm, symlink } from 'node:fs/promises';
import { basename, delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const INSTALLS = fileURLToPath(new URL('../../../.servers', import.meta.url));
const CONDA_PACKAGES = { 'redis-server': 'redis-server', minio: 'minio-server', postgres: 'postgresql' };

const announced = new Set();
const programs = new Map();

/** Says once where a server came from. */
export function announce(server, source) {
  const line = `Using ${server} from ${source}\n`;
  if (!announced.has(line)) process.stderr.write(line);
  announced.add(line);
}

/** The path of `redis-server`, `minio` or `postgres`, which is installed if need be. */
export function findProgram(name) {
  if (!programs.has(name)) programs.set(name, locate(name));
  return programs.get(name);
}

async function locate(name) {
  const own = onPath(name) ?? (name === 'postgres' ? debiansPostgres() : undefined);
  if (own) {
    announce(name, own);
    return own;
  }
  const home = join(INSTALLS, name);
  const installed = join(home, 'bin', name);
  if (!existsSync(installed)) await install(name, home);
  announce(name, 'conda-forge, in .servers/');
  return installed;
}

function onPath(name) {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** Debian keeps the server's programs off the PATH, in a folder for each version. */
function debiansPostgres() {
  const root = '/usr/lib/postgresql';
  const newestFirst = existsSync(root) ? readdirSync(root).sort((a, b) => b - a) : [];
  return newestFirst.map((version) => join(root, version, 'bin/postgres')).find((path) => existsSync(path));
}

/** Installs into a folder of its own and then links it as `home`, so nobody sees half an install. */
async function install(name, home) {
  const micromamba = onPath('micromamba');
  if (!micromamba) {
    throw new Error(
      `The tests need ${name}. Put it on the PATH, or install micromamba, which lets them fetch it from conda-forge.`,
    );
  }
  const prefix = `${home}-${randomUUID()}`;
  await mkdir(INSTALLS, { recursive: true });
  try {
    const channel = ['--override-channels', '--channel', 'conda-forge'];
    await promisify(execFile)(micromamba, ['create', '-qy', '--prefix', prefix, ...channel, CONDA_PACKAGES[name]]);
    await symlink(basename(prefix), home);
  } catch (cause) {
    await rm(prefix, { recursive: true, force: true });
    if (existsSync(join(home, 'bin', name))) return; // Another test file got there first.
    throw new Error(`Could not install ${name}. Delete .servers/ and try again, or put it on the PATH.`, { cause });
  }
}
