import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/**
 * Whether testcontainers could find a container engine, going by the places where it looks.
 * It is slow to load, so a machine with no engine should not have to.
 */
export function mayHaveEngine(): boolean {
  const { DOCKER_HOST, XDG_RUNTIME_DIR } = process.env;
  if (DOCKER_HOST || process.platform === 'win32') return true;
  return [
    '/var/run/docker.sock',
    `/run/user/${process.getuid?.()}/docker.sock`,
    join(XDG_RUNTIME_DIR ?? '/run', 'docker.sock'),
    join(homedir(), '.docker/run/docker.sock'),
    join(homedir(), '.docker/desktop/docker.sock'),
    join(homedir(), '.testcontainers.properties'),
  ].some((path) => existsSync(path));
}
