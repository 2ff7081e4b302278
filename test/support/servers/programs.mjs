import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { mkdir, rm, symlink } from 'node:fs/promises';
import { basename, delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const INSTALLS = fileURLToPath(new URL('../../../.servers', import.meta.url));
const CONDA_PACKAGES = {
  'redis-server': 'redis-server',
  minio: 'minio-server',
  postgres: 'postgresql',
  node: 'nodejs=24',
};

const installs = new Map();

/** The path of `redis-server`, `minio` or `postgres`, which is installed if need be. */
export async function findProgram(name) {
  if (!lookFor(name) && !installs.has(name)) installs.set(name, install(name, join(INSTALLS, name)));
  await installs.get(name);
  return lookFor(name);
}

/** A Node that strips types: this one, or else Node 24, which is installed if need be. */
export async function nodeThatStripsTypes() {
  const home = join(INSTALLS, 'node');
  if (process.features.typescript) return process.execPath;
  if (!existsSync(home)) await install('node', home);
  return join(home, 'bin/node');
}

/** Calls one of the testkit's `start` functions. The program is installed only if no container can take its place. */
export async function startWithProgram(start, name) {
  const program = lookFor(name);
  return program ? start({ program }) : start().catch(async () => start({ program: await findProgram(name) }));
}

function lookFor(name) {
  const own = onPath(name) ?? (name === 'postgres' ? debiansPostgres() : undefined);
  return own ?? [join(INSTALLS, name, 'bin', name)].find((path) => existsSync(path));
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
  const prefix = `${home}-${randomUUID()}`;
  await mkdir(INSTALLS, { recursive: true });
  try {
    await installInto(prefix, name);
    await symlink(basename(prefix), home);
  } catch (error) {
    await rm(prefix, { recursive: true, force: true });
    if (existsSync(join(home, 'bin', name))) return; // Another test file got there first.
    throw error;
  }
}

/** Installs conda-forge's build of a program as `prefix/bin/name`. */
export async function installInto(prefix, name) {
  const micromamba = onPath('micromamba');
  if (!micromamba) {
    throw new Error(
      `The tests need ${CONDA_PACKAGES[name]}. Put it on the PATH, or install micromamba, which lets them fetch it from conda-forge.`,
    );
  }
  const channel = ['--override-channels', '--channel', 'conda-forge'];
  try {
    await promisify(execFile)(micromamba, ['create', '-qy', '--prefix', prefix, ...channel, CONDA_PACKAGES[name]]);
  } catch (cause) {
    throw new Error(`Could not install ${name}. Delete .servers/ and try again, or put it on the PATH.`, { cause });
  }
}
