import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ListObjectsV2Command, PutObjectCommand } from '@aws-sdk/client-s3';
import { newFolder, writeFiles } from './files.mjs';

/** Ways to get an empty place to save to. `names` gives its files and empty folders, in order. */
export const placesOn = (s3) => ({
  async 'a folder'() {
    const root = newFolder();
    const isLeaf = (name) => statSync(join(root, name)).isFile() || readdirSync(join(root, name)).length === 0;
    const names = async () => readdirSync(root, { recursive: true }).filter(isLeaf).sort();
    return { root, names, put: (name, content) => writeFiles(root, { [name]: content }) };
  },
  async S3() {
    const Bucket = await s3.createBucket();
    const names = async () =>
      ((await s3.sdk.send(new ListObjectsV2Command({ Bucket }))).Contents ?? []).map(({ Key }) => Key).sort();
    return {
      root: `s3://${Bucket}`,
      names,
      put: (Key, Body) => s3.sdk.send(new PutObjectCommand({ Bucket, Key, Body })),
    };
  },
});
