import { randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import type { Output, StagedFile } from '@afterglow/core';
import { AfterglowError, forEachLimited } from '@afterglow/core/backend';
import type { S3 } from '@aws-sdk/client-s3';
import { type Address, below, parseFolder, parseUrl, toUrl } from './address.js';
import { copy } from './copy.js';
import { listObjects } from './listing.js';
import { send } from './send.js';
import { upload } from './upload.js';

const REQUESTS_IN_FLIGHT = 16;
const MAX_KEY_BYTES = 1024;
const UNFINISHED = '_UNFINISHED';

/** Staging lies inside the output's folder, so that the right to write there is enough. */
export const STAGING_NAME = /^_afterglow-staging-[0-9a-f-]{36}$/;

export function beginOutput(folder: string): Output {
  return { folder, staging: toUrl(below(parseFolder(folder), `_afterglow-staging-${randomUUID()}`)) };
}

/** A single file is staged in its folder. */
export function beginFile(path: string): Output {
  const { Bucket, Key } = parseUrl(path);
  if (Key === '')
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      `${path} is a bucket, but the option single writes one file. Give the path of a file in the bucket.`,
    );
  return { folder: path, staging: beginOutput(toUrl({ Bucket, Key: folderOf(Key) })).staging };
}

export async function commitFile(s3: S3, output: Output, written: string): Promise<void> {
  const staging = parseFolder(output.staging);
  const source = below(staging, written);
  const staged = await sizesBelow(s3, staging);
  await copy(s3, source, sizeOf(source, staged), parseUrl(output.folder));
  await remove(s3, staging.Bucket, staged.keys()).catch(() => {});
}

/** S3 cannot rename, so files are copied into place. All the while, the success marker is absent. */
export async function commitOutput(s3: S3, output: Output, files: StagedFile[]): Promise<void> {
  const commit = await planCommit(s3, output, files, () => true);
  await commit.removeMarker();
  await commit.replaceFiles();
  await commit.finish(true);
}

/** Each folder is flagged while it changes. So after a failure, no job that replaces other folders marks the output as whole. */
export async function commitFolders(s3: S3, output: Output, files: StagedFile[]): Promise<void> {
  const folder = parseFolder(output.folder);
  const replaced = new Set(files.slice(0, -1).map(({ name }) => folderOf(name)));
  const isInReplaced = (name: string): boolean =>
    name.includes('/') && (replaced.has(folderOf(name)) || isInReplaced(folderOf(name).slice(0, -1)));
  const commit = await planCommit(s3, output, files, (name) => isInReplaced(name) && !isUnfinishedFlag(name));
  const flags = [...replaced].map((name) => below(folder, name + UNFINISHED));
  try {
    await commit.removeMarker();
    await forEachLimited(flags, REQUESTS_IN_FLIGHT, (flag) => upload(s3, flag, Readable.from([])));
    await commit.replaceFiles();
    await remove(
      s3,
      folder.Bucket,
      flags.map(({ Key }) => Key),
    );
  } catch (cause) {
    const remedy = `The folders that hold ${UNFINISHED} may mix old and new parts, and ${output.folder} gets no _SUCCESS file until they are saved again.`;
    throw new AfterglowError('OUTPUT_FAILED', `${(cause as Error).message} ${remedy}`, { cause });
  }
  await commit.finish(![...(await sizesBelow(s3, folder)).keys()].some(isUnfinishedFlag));
}

export function isUnfinishedFlag(key: string): boolean {
  return key.endsWith(`/${UNFINISHED}`);
}

/** Checks what it can before anything changes. `isReplaced` picks the old files that go. */
async function planCommit(
  s3: S3,
  output: Output,
  files: StagedFile[],
  isReplaced: (name: string) => boolean,
): Promise<{ removeMarker(): Promise<void>; replaceFiles(): Promise<void>; finish(isWhole: boolean): Promise<void> }> {
  const folder = parseFolder(output.folder);
  const staging = parseFolder(output.staging);
  const present = await sizesBelow(s3, folder);
  const moves = files.map(({ written, name }) => {
    const source = below(staging, written);
    return { source, size: sizeOf(source, present), target: checkLength(below(folder, name)) };
  });
  const move = ({ source, size, target }: (typeof moves)[number]) => copy(s3, source, size, target);
  const targets = new Set(moves.map(({ target }) => target.Key));
  const keys = [...present.keys()];
  const staged = keys.filter((key) => key.startsWith(staging.Key));
  const stale = keys.filter(
    (key) => !key.startsWith(staging.Key) && !targets.has(key) && isReplaced(key.slice(folder.Key.length)),
  );
  const marker = moves.pop();
  return {
    async removeMarker() {
      if (marker && present.has(marker.target.Key)) await remove(s3, folder.Bucket, [marker.target.Key]);
    },
    async replaceFiles() {
      await forEachLimited(moves, REQUESTS_IN_FLIGHT, move);
      await remove(s3, folder.Bucket, stale);
    },
    async finish(isWhole) {
      if (marker && isWhole) await move(marker);
      // Whatever stays staged is hidden from readers, and goes when the folder is replaced.
      await remove(s3, folder.Bucket, staged).catch(() => {});
    },
  };
}

export async function abortOutput(s3: S3, output: Output): Promise<void> {
  const staging = parseFolder(output.staging);
  await remove(s3, staging.Bucket, (await sizesBelow(s3, staging)).keys());
}

async function sizesBelow(s3: S3, folder: Address): Promise<Map<string, number>> {
  const sizes = new Map<string, number>();
  for await (const { key, size } of listObjects(s3, folder)) sizes.set(key, size);
  return sizes;
}

/** One request each, as servers disagree on the checksum that a bulk delete needs. */
function remove(s3: S3, Bucket: string, keys: Iterable<string>): Promise<void> {
  return forEachLimited(keys, REQUESTS_IN_FLIGHT, (Key) =>
    send('delete', { Bucket, Key }, (http) => s3.deleteObject({ Bucket, Key }, http)),
  );
}

/** With its last slash, or empty. */
function folderOf(key: string): string {
  return key.slice(0, key.lastIndexOf('/') + 1);
}

function sizeOf(staged: Address, sizes: Map<string, number>): number {
  const size = sizes.get(staged.Key);
  if (size !== undefined) return size;
  throw new AfterglowError(
    'OUTPUT_FAILED',
    `${toUrl(staged)} is gone, so nothing was saved. Check that no other job saves to this folder, and save again.`,
  );
}

/** S3 would refuse a long key only when the old output is half gone. */
function checkLength(target: Address): Address {
  if (Buffer.byteLength(target.Key) <= MAX_KEY_BYTES) return target;
  throw new AfterglowError(
    'OUTPUT_FAILED',
    `${toUrl(target)} is longer than the ${MAX_KEY_BYTES} bytes of a key in S3, so nothing was saved. Partition by shorter values.`,
  );
}
