import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, retryOnTakenPort } from './ports.js';
import { type ServerProcess, startProcess } from './process.js';

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
}

/** So that MinIO calls nobody, and serves no console. */
export const QUIET_MINIO = { MINIO_UPDATE: 'off', MINIO_CALLHOME_ENABLE: 'off', MINIO_BROWSER: 'off' };

/** Runs MinIO on loopback. */
export function startLocalMinio(program: string): Promise<ServerProcess & { url: string; credentials: Credentials }> {
  const credentials = { accessKeyId: 'afterglow', secretAccessKey: 'afterglow-secret' };
  const login = { MINIO_ROOT_USER: credentials.accessKeyId, MINIO_ROOT_PASSWORD: credentials.secretAccessKey };
  return retryOnTakenPort(async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const url = `http://${address}`;
    const dir = await mkdtemp(join(tmpdir(), 'afterglow-test-minio-'));
    const controls = await startProcess({
      program,
      dir,
      args: ['server', join(dir, 'data'), '--address', address],
      env: { ...QUIET_MINIO, ...login, HOME: dir },
      isReady: (output) => output.includes('API:') && takesWrites(url),
    });
    return { url, credentials, ...controls };
  });
}

/** MinIO's `live` check passes earlier, while it still refuses requests. */
function takesWrites(url: string): Promise<boolean> {
  return fetch(`${url}/minio/health/cluster`, { method: 'HEAD' }).then(
    (response) => response.ok,
    () => false,
  );
}
