// Has a release run `jobs.mjs` and `later-jobs.mjs`, and keeps what it stored and answered as a fixture.
// Usage: node test/released/write-fixture.mjs BUILT_CHECKOUT_OF_THE_RELEASE FIXTURE.json.gz
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { crc32, gzipSync } from 'node:zlib';
import { Redis } from 'ioredis';
import { writeFiles } from '../support/disk.mjs';
import { startRedis } from '../support/servers.mjs';
import { checkpointFiles, PROJECT_FILES, redisHashes } from './project.mjs';

const [release, fixture] = process.argv.slice(2);
const project = mkdtempSync(join(tmpdir(), 'released-'));
const redis = await startRedis({ private: true });
const client = new Redis(redis.url);
/** Notes name the project's folder, which is no business of a fixture. */
function withoutProjectPath(_, value) {
  if (typeof value !== 'string' || !value.includes(project)) return value;
  const notes = JSON.parse(value.replaceAll(project, '/project'));
  return JSON.stringify(notes.body ? { ...notes, checksum: crc32(JSON.stringify(notes.body)) } : notes);
}

try {
  writeFiles(project, PROJECT_FILES);
  symlinkSync(resolve(release), join(project, 'node_modules', 'afterglow-rdd'));
  const { answers } = JSON.parse(execFileSync(process.execPath, ['jobs.mjs', redis.url], { cwd: project }));
  const later = JSON.parse(execFileSync(process.execPath, ['later-jobs.mjs'], { cwd: project })).answers;
  const stored = { answers, later, files: checkpointFiles(project), hashes: await redisHashes(client) };
  writeFileSync(fixture, gzipSync(JSON.stringify(stored, withoutProjectPath)));
} finally {
  client.disconnect();
  await redis.stop();
  rmSync(project, { recursive: true });
}
