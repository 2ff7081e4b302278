import { once } from 'node:events';
import { copyFileSync, readFileSync, renameSync, utimesSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { createContext } from 'afterglow-rdd';
import { parquet } from 'afterglow-rdd/parquet';
import { s3Files } from 'afterglow-rdd/s3';
import { parquetMetadata } from 'hyparquet';
import { expect, onTestFinished, test } from 'vitest';
import { startCluster } from '../../../test/support/cluster.mjs';
import { newProject, resultOf } from '../../../test/support/programs.mjs';
import { startS3 } from '../../../test/support/servers.mjs';
import { setUp } from './support.js';

const { copy, newPath } = await setUp();

test('importing afterglow-rdd loads neither this package nor its libraries', async () => {
  const script = `import { Session } from 'node:inspector';
    const session = new Session();
    const urls = [];
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => urls.push(params.url));
    session.post('Debugger.enable');
    const isLoaded = () => urls.some((url) => /format-parquet|hyparquet/.test(url));
    const sc = await (await import('afterglow-rdd')).createContext({ executors: 'inline' });
    await sc.range(0, 2).count();
    const before = isLoaded();
    await import('afterglow-rdd/parquet');
    console.log(JSON.stringify([before, isLoaded()]));
    await sc.stop();`;
  expect(await resultOf(newProject({ 'job.mjs': script }), ['job.mjs'])).toEqual([false, true]);
});

test('another process reuses a checkpoint of a moved file, but not after its content or the options change', async () => {
  const script = `import { createContext } from 'afterglow-rdd';
    import { parquet } from 'afterglow-rdd/parquet';
    const sc = await createContext({ executors: 1 });
    await sc.setCheckpointDir('saved');
    const calls = sc.accumulator(0);
    const results = [];
    for (const [path, options] of JSON.parse(process.argv[2])) {
      const before = calls.value;
      const ids = sc.read(path, parquet(options)).map(({ id }) => (calls.add(1), typeof id + id));
      results.push([...(await ids.checkpoint({ name: 'ids' }).collect()), calls.value - before]);
    }
    console.log(JSON.stringify(results));
    await sc.stop();`;
  const project = newProject({ 'job.mjs': script });
  const run = (...reads) => resultOf(project, ['job.mjs', JSON.stringify(reads)]);
  const [first, moved] = ['first', 'moved'].map((name) => join(project, name));
  const schema = { id: 'int64' };
  copyFileSync(await copy('SELECT 1 id'), first);
  expect(await run([first, { schema }])).toEqual([['bigint1', 1]]);

  renameSync(first, moved);
  utimesSync(moved, 1, 1);
  expect(await run([moved, { schema }])).toEqual([['bigint1', 0]]);
  expect(await run([moved, { schema: { id: 'string' } }])).toEqual([['string1', 1]]);
  copyFileSync(await copy('SELECT 2 id'), moved);
  expect(await run([moved, { schema: { id: 'string' } }])).toEqual([['string2', 1]]);
});

test.each(['threads', 'a cluster'])('it saves and reads on %s, also inside another format', async (runtime) => {
  const cluster = runtime === 'threads' ? undefined : await startCluster({ workers: 1 });
  const sc = await createContext({ executors: cluster?.executors() ?? 1 });
  onTestFinished(() => sc.stop().finally(() => cluster?.stop()));
  const inner = parquet({ integers: 'number' });
  const wrapped = {
    ...inner,
    name: 'ids',
    async *read(file, split, context) {
      for await (const { columns } of inner.read(file, split, { ...context, fields: ['id'] })) yield [...columns.id];
    },
  };
  const records = [1n, 2n].map((id) => ({ id, tags: new Map([[id, new Date(0)]]) }));
  const folder = newPath();
  await sc.parallelize(records, 2).save(folder, wrapped);
  expect(await sc.read(folder, parquet()).collect()).toEqual(records);
  expect(await sc.read(folder, wrapped).collect()).toEqual([1, 2]);
});

test('from S3, a job fetches the footer once, and only the columns that it reads', async () => {
  const server = await startS3();
  onTestFinished(() => server.stop());
  const select = 'SELECT range::INT a, range::INT b, md5(range::TEXT) wide, range::INT c FROM range(4096)';
  const bytes = readFileSync(await copy(select, 'ROW_GROUP_SIZE 2048'));
  const Bucket = await server.createBucket();
  await server.sdk.putObject({ Bucket, Key: 'in.parquet', Body: bytes });

  const fetched = [];
  const proxy = createServer((incoming, response) => {
    const { method, headers, url } = incoming;
    if (method === 'GET' && url.includes('/in.parquet')) fetched.push(headers.range);
    const forward = (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers));
    incoming.pipe(request(server.url + url, { method, headers }, forward));
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close().closeAllConnections());
  const client = { ...server.client, endpoint: `http://127.0.0.1:${proxy.address().port}` };
  const sc = await createContext({ executors: 'inline', fileSystems: { s3: s3Files({ client }) } });
  onTestFinished(() => sc.stop());
  const rows = () => sc.read(`s3://${Bucket}/in.parquet`, parquet(), 2);

  const footer = `bytes=${bytes.length - 16 * 1024}-${bytes.length - 1}`;
  expect(await rows().count()).toBe(4096);
  expect(fetched.splice(0)).toEqual([footer]);

  const sums = rows().map((row) => row.a + row.b + row.c);
  expect(await sums.sum()).toBe((3 * 4095 * 4096) / 2);
  const rangeOf = ({ meta_data: first }, { meta_data: last }) =>
    `bytes=${first.data_page_offset}-${last.data_page_offset + last.total_compressed_size - 1n}`;
  const { row_groups } = parquetMetadata(new Uint8Array(bytes).buffer);
  const chunks = row_groups.flatMap(({ columns: [a, b, , c] }) => [rangeOf(a, b), rangeOf(c, c)]);
  expect(fetched.sort()).toEqual([footer, ...chunks].sort());
});
