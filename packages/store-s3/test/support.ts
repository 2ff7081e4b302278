import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener, request, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream';
import { promisify } from 'node:util';
import type { BlockStore, FileSystem } from '@afterglow/core';
import { type S3FilesOptions, type S3StoreOptions, s3Files, s3Store } from '@afterglow/store-s3';
import { onTestFinished } from 'vitest';

export async function open(options: S3StoreOptions): Promise<BlockStore> {
  const store = await s3Store(options).open({ appId: 'test', executorId: 'driver' });
  onTestFinished(() => store.close());
  return store;
}

export async function openFiles(client: S3FilesOptions['client']): Promise<FileSystem> {
  const files = await s3Files({ client }).open();
  onTestFinished(() => files.close());
  return files;
}

/** Resolves to the URL of a server that lasts as long as the test. */
export async function startServer(answer: RequestListener): Promise<string> {
  const server = createServer(answer);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** A proxy in front of `target`. `intercept` sees each request, and returns true if it has dealt with it. */
export function startProxy(
  target: string,
  intercept: (request: IncomingMessage, response: ServerResponse) => unknown,
): Promise<string> {
  return startServer((incoming, response) => {
    if (intercept(incoming, response) === true) return;
    const outgoing = request(target + incoming.url, { method: incoming.method, headers: incoming.headers }, (reply) => {
      pipeline(reply, response.writeHead(reply.statusCode ?? 502, reply.headers), () => {});
    });
    pipeline(incoming, outgoing, (error) => error && response.destroy());
  });
}

export function refuse(response: ServerResponse, status: number, code: string): true {
  response.writeHead(status).end(`<Error><Code>${code}</Code><Message>Injected</Message></Error>`);
  return true;
}

/** Runs `source` in a process of its own, and gives what it printed once it has ended by itself. */
export function runProgram(source: string, env: Record<string, string>) {
  const settings = { cwd: new URL('.', import.meta.url), env, timeout: 50_000 };
  return promisify(execFile)(process.execPath, ['--input-type=module', '-e', source], settings);
}
