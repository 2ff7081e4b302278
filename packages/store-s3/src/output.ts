import { randomUUID } from 'node:crypto';
import type { Output } from '@afterglow/core';
import { AfterglowError, forEachLimited } from '@afterglow/core/backend';
import type { S3 } from '@aws-sdk/client-s3';
import { type Address, below, parseFolder, toUrl } from './address.js';
import { copy } from './copy.js';
import { listObjects } from './listing.js';
import { send } from './send.js';

const REQUESTS_IN_FLIGHT = 16;

/** Staging lies inside the output's folder, so that the right to write there is enough. */
export const STAGING_NAME = /^_afterglow-staging-[0-9a-f-]{36}$/;

export function beginOutput(folder: string): Output {
  return { folder, staging: toUrl(below(parseFolder(folder), `_afterglow-staging-${randomUUID()}`)) };
}

/** S3 cannot rename, so files are copied into place. All the while, the success marker is absent. */
export async function commitOutput(s3: S3, output: Output, files: { written: string; name: string }[]): Promise<void> {
  const folder = parseFolder(output.folder);
  const staging = parseFolder(output.staging);
  const present = await sizesBelow(s3, folder);
  const moves = files.map(({ written, name }) => {
    const source = below(staging, written);
    const size = present.get(source.Key);
    if (size === undefined) throw stagedFileMissing(source);
    return { source, size, target: below(folder, name) };
  });
  const move = ({ source, size, target }: (typeof moves)[number]) => copy(s3, source, size, target);
  const targets = new Set(moves.map(({ target }) => target.Key));
  const keys = [...present.keys()];
  const staged = keys.filter((key) => key.startsWith(staging.Key));
  const stale = keys.filter((key) => !key.startsWith(staging.Key) && !targets.has(key));

  const marker = moves.pop();
  if (marker && present.has(marker.target.Key)) await remove(s3, folder.Bucket, [marker.target.Key]);
  await forEachLimited(moves, REQUESTS_IN_FLIGHT, move);
  await remove(s3, folder.Bucket, stale);
  if (marker) await move(marker);
  // The output is complete. Whatever stays staged is hidden from readers, and goes at the next save.
  await remove(s3, folder.Bucket, staged).catch(() => {});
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

function stagedFileMissing(source: Address): AfterglowError {
  return new AfterglowError(
    'OUTPUT_FAILED',
    `${toUrl(source)} is gone, so nothing was saved. Check that no other job saves to this folder, and save again.`,
  );
}
