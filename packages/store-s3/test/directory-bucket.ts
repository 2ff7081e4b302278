import { createHash } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { refuse, startServer } from './support.js';

const bucket = 'jobs--use1-az4--x-s3';
const KEYS_IN_A_PAGE = 4;

const hashOf = (content: string | Buffer) => createHash('sha256').update(content).digest('hex');

/**
 * A stand-in for a directory bucket, which MinIO has not. As the SDK describes them, it lists in no order, and refuses
 * `StartAfter` and a prefix that does not end in `/`. Its pages are short, so that a few keys fill many.
 */
export async function startDirectoryBucket(keys: string[] = []) {
  const objects = new Map<string, Buffer>(keys.map((key) => [key, Buffer.from(key)]));
  const counts = { listings: 0 };

  function list(query: URLSearchParams, response: ServerResponse) {
    counts.listings++;
    const prefix = query.get('prefix') ?? '';
    if (query.has('start-after') || /[^/]$/.test(prefix)) return refuse(response, 400, 'InvalidRequest');
    const shown = (key: string) =>
      query.has('delimiter') ? prefix + key.slice(prefix.length).replace(/\/.*/, '/') : key;
    const names = [...new Set([...objects.keys()].filter((key) => key.startsWith(prefix)).map(shown))];
    names.sort((a, b) => hashOf(a).localeCompare(hashOf(b)));
    const start = Number(query.get('continuation-token'));
    const end = start + KEYS_IN_A_PAGE;
    const entries = names.slice(start, end).map((name) => {
      const body = objects.get(name);
      return body
        ? `<Contents><Key>${name}</Key><Size>${body.length}</Size><ETag>${hashOf(body)}</ETag></Contents>`
        : `<CommonPrefixes><Prefix>${name}</Prefix></CommonPrefixes>`;
    });
    const next = `<IsTruncated>${end < names.length}</IsTruncated><NextContinuationToken>${end}</NextContinuationToken>`;
    return response.end(`<ListBucketResult><Name>${bucket}</Name>${next}${entries.join('')}</ListBucketResult>`);
  }

  const endpoint = await startServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? '', endpoint);
    if (searchParams.has('list-type')) return list(searchParams, response);
    // At an IP address, the SDK puts two slashes after the name of a directory bucket.
    const key = pathname.slice(bucket.length + 1).replace(/^\/+/, '');
    if (request.method === 'PUT') {
      const source = request.headers['x-amz-copy-source']?.slice(`${bucket}/`.length) as string | undefined;
      objects.set(key, source ? (objects.get(source) as Buffer) : await buffer(request));
      return response.end(source && '<CopyObjectResult></CopyObjectResult>');
    }
    if (request.method === 'DELETE') {
      objects.delete(key);
      return response.writeHead(204).end();
    }
    const body = objects.get(key);
    if (!body) return refuse(response, 404, 'NoSuchKey');
    const [from = 0, to = body.length] = request.headers.range?.match(/\d+/g)?.map(Number) ?? [];
    const bytes = body.subarray(from, to + 1);
    return response.writeHead(200, { etag: hashOf(body), 'content-length': bytes.length }).end(bytes);
  });
  const client = { endpoint, disableS3ExpressSessionAuth: true };
  return { bucket, client, objects, counts, root: `s3://${bucket}` };
}
