import { Readable } from 'node:stream';
import type { BlockStore } from '@afterglow/core';
import { AfterglowError, checkKey } from '@afterglow/core/backend';
import type { S3 } from '@aws-sdk/client-s3';
import { type Address, below, toUrl } from './address.js';
import { createClient } from './client.js';
import { resolveClientOption } from './client-options.js';
import { download, rangesUnsupported } from './download.js';
import { failTo, nameOf, statusOf } from './errors.js';
import { isListed, listObjects } from './listing.js';
import { send } from './send.js';
import type { StoreSettings } from './settings.js';
import { upload } from './upload.js';

const OPEN_DEADLINE_MS = 6000;

export async function openS3Store(settings: StoreSettings): Promise<BlockStore> {
  const root = { Bucket: settings.bucket, Key: settings.root };
  const s3 = await connect(settings, root).catch(failTo('open', root));
  const locate = (key: string) => below(root, checkKey(key));

  return {
    put: async (key, chunks, options) => upload(s3, locate(key), chunks, options?.signal),
    get: async (key, options) => readBlock(s3, locate(key), options?.signal),
    getRange: async (key, start, end, options) => readBlock(s3, locate(key), options?.signal, { start, end }),
    async delete(key) {
      const object = locate(key);
      await send('delete', object, (http) => s3.deleteObject(object, http));
    },
    async *list(prefix) {
      // Some servers refuse a prefix such as `a//` or `../`, which no key has anyway.
      if (!isKey(prefix) && !isKey(`${prefix}a`)) return;
      for await (const { key, size, modifiedMs } of listObjects(s3, below(root, prefix))) {
        const name = key.slice(root.Key.length);
        if (isKey(name)) yield { key: name, size, modifiedMs };
      }
    },
    close: async () => s3.destroy(),
  };
}

/** Tries a listing: it says why it fails, as HEAD cannot, and without the right to list S3 hides misses behind 403. */
async function connect({ client }: StoreSettings, root: Address): Promise<S3> {
  const s3 = createClient(await resolveClientOption('s3Store', client));
  try {
    const query = { Bucket: root.Bucket, Prefix: root.Key, MaxKeys: 1 };
    const page = await send('open', root, (http) => s3.listObjectsV2(query, http), { deadlineMs: OPEN_DEADLINE_MS });
    if (page.Name === undefined) throw new Error('the answer did not come from an S3 server');
    return s3;
  } catch (error) {
    s3.destroy();
    throw error;
  }
}

async function readBlock(s3: S3, object: Address, signal?: AbortSignal, range?: { start: number; end: number }) {
  const query = range ? { ...object, Range: `bytes=${range.start}-${range.end - 1}` } : object;
  const getIfThere = (http: { abortSignal: AbortSignal }) =>
    s3.getObject(query, http).catch(async (error) => {
      if (range && statusOf(error) === 416) return 'beyondEnd' as const;
      if (nameOf(error) === 'NoSuchKey') return undefined;
      // Where the right to list covers only a prefix, S3 may answer a miss with a refusal.
      if (nameOf(error) === 'AccessDenied' && !(await isListed(s3, object, http.abortSignal))) return undefined;
      throw error;
    });
  const found = await send('read', object, getIfThere, { signal });
  if (!found) return undefined;
  if (found === 'beyondEnd') return Readable.from([]);
  const start = range?.start ?? 0;
  if (range && !found.ContentRange?.startsWith(`bytes ${start}-`)) {
    (found.Body as Readable).destroy();
    throw rangesUnsupported(object);
  }
  const changed = () =>
    new AfterglowError(
      'BLOCK_DAMAGED',
      `${toUrl(object)} was replaced or deleted while it was being read. Read it again, or compute it again.`,
    );
  const span = { object, etag: found.ETag ?? '', start, end: start + (found.ContentLength ?? 0), changed, signal };
  return download(s3, span, found.Body as Readable);
}

function isKey(text: string): boolean {
  try {
    checkKey(text);
    return true;
  } catch {
    return false;
  }
}
