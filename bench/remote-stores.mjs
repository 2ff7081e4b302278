// One large block through each remote store, against the same bytes through its bare client.
import { randomBytes, randomUUID } from 'node:crypto';
import { redisStore } from '@afterglow/store-redis';
import { s3Store } from '@afterglow/store-s3';
import { S3 } from '@aws-sdk/client-s3';
import { Redis } from 'ioredis';
import { startRedis, startS3 } from '../test/support/servers.mjs';
import { atLeast, median } from './measure.mjs';

const MIB = 2 ** 20;
const TARGET_PERCENT = 70;
const ROUNDS = 7;
const SITE = { appId: 'bench', executorId: 'driver' };

export async function run({ scale = 1 } = {}) {
  const mebibytes = 8 * Math.max(2, Math.round(128 * scale));
  return [...(await redisRows(mebibytes)), ...(await s3Rows(mebibytes))];
}

/** The bare client pipelines SET and GET of 1 MiB values, 4 at a time. */
async function redisRows(mebibytes) {
  const server = await startRedis();
  const client = new Redis(server.url);
  const value = randomBytes(MIB);
  const keys = Array.from({ length: mebibytes }, (_, index) => `bench:${randomUUID()}:${index}`);
  try {
    return await compare('Redis', redisStore({ url: server.url }), mebibytes, {
      put: () => inParallel(keys.length, (index) => client.set(keys[index], value)),
      async get() {
        let bytes = 0;
        await inParallel(keys.length, async (index) => {
          const { length } = await client.getBuffer(keys[index]);
          bytes += length;
        });
        return bytes;
      },
      delete: () => client.del(keys),
    });
  } finally {
    client.disconnect();
    await server.stop();
  }
}

/** The bare client uploads 8 MiB parts, 4 at a time, and streams one GET. Its optional checksums are off, like ours. */
async function s3Rows(mebibytes) {
  const server = await startS3();
  const checksums = { requestChecksumCalculation: 'WHEN_REQUIRED', responseChecksumValidation: 'WHEN_REQUIRED' };
  const client = new S3({ ...structuredClone(server.client), ...checksums, expectContinueHeader: false });
  const Body = randomBytes(8 * MIB);
  try {
    const object = { Bucket: await server.createBucket(), Key: 'bare' };
    return await compare('S3', s3Store({ bucket: object.Bucket, client: server.client }), mebibytes, {
      async put() {
        const { UploadId } = await client.createMultipartUpload(object);
        const Parts = [];
        await inParallel(mebibytes / 8, async (index) => {
          const { ETag } = await client.uploadPart({ ...object, UploadId, PartNumber: index + 1, Body });
          Parts[index] = { ETag, PartNumber: index + 1 };
        });
        await client.completeMultipartUpload({ ...object, UploadId, MultipartUpload: { Parts } });
      },
      get: async () => countBytes((await client.getObject(object)).Body),
      delete: () => client.deleteObject(object),
    });
  } finally {
    client.destroy();
    await server.stop();
  }
}

async function compare(label, backend, mebibytes, bare) {
  const store = await backend.open(SITE);
  const key = `bench/${randomUUID()}`;
  const chunk = randomBytes(MIB);
  async function* block() {
    for (let sent = 0; sent < mebibytes; sent++) yield chunk;
  }
  const ours = {
    put: () => store.put(key, block()),
    get: async () => countBytes(await store.get(key)),
    delete: () => store.delete(key),
  };
  const runs = { ours: { put: [], get: [], 'second get': [] }, bare: { put: [], get: [], 'second get': [] } };
  try {
    for (let round = 0; round < ROUNDS; round++) {
      for (const [side, client] of Object.entries({ ours, bare })) {
        runs[side].put.push(await measure(client.put));
        // The first read after a write may wait for the server's disk.
        for (const action of ['get', 'second get']) {
          const read = await measure(client.get);
          if (read.result !== mebibytes * MIB) throw new Error(`${label} (${side}) gave back ${read.result} bytes.`);
          runs[side][action].push(read);
        }
        await client.delete();
      }
    }
  } finally {
    await store.close();
  }

  const medianSpeed = (list) => mebibytes / median(list.map(({ seconds }) => seconds));
  return Object.keys(runs.ours).flatMap((action) => {
    const name = `${label} ${action} of ${mebibytes} MiB`;
    const speed = medianSpeed(runs.ours[action]);
    const bareSpeed = medianSpeed(runs.bare[action]);
    const percent = (100 * speed) / bareSpeed;
    const growth = Math.max(...runs.ours[action].map(({ growth }) => growth));
    return [
      { name, value: speed, unit: 'MiB/s' },
      { name: `${name}, bare client`, value: bareSpeed, unit: 'MiB/s' },
      atLeast(`${name}, against the bare client`, percent, '%', TARGET_PERCENT),
      { name: `${name}, peak growth of resident memory`, value: growth / MIB, unit: 'MiB' },
    ];
  });
}

async function measure(work) {
  const before = process.memoryUsage.rss();
  let peak = before;
  const sample = () => {
    peak = Math.max(peak, process.memoryUsage.rss());
  };
  const sampler = setInterval(sample, 10);
  const start = performance.now();
  const result = await work().finally(() => clearInterval(sampler));
  const seconds = (performance.now() - start) / 1000;
  sample();
  return { result, seconds, growth: peak - before };
}

async function inParallel(count, work) {
  let next = 0;
  const lane = async () => {
    while (next < count) await work(next++);
  };
  await Promise.all([lane(), lane(), lane(), lane()]);
}

async function countBytes(chunks) {
  let bytes = 0;
  for await (const chunk of chunks) bytes += chunk.length;
  return bytes;
}
