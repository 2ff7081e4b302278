import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Context } from '@afterglow/core';
import { answerApi } from './api/routes.js';
import { isOwnHost } from './hosts.js';

const API = '/api/v1/';

const FILES = new Map([
  ['/', { name: 'index.html', type: 'text/html' }],
  ['/app.js', { name: 'app.js', type: 'text/javascript' }],
  ['/app.css', { name: 'app.css', type: 'text/css' }],
  ['/icon.svg', { name: 'icon.svg', type: 'image/svg+xml' }],
]);

const HEADERS = {
  allow: 'GET, HEAD',
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

interface Reply {
  status: number;
  type: string;
  body: string | Buffer;
}

/** Never rejects, since a fault in a page must not end the program that it watches. */
export async function respond(
  context: Context,
  host: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const { status, type, body } = await replyTo(context, host, request).catch((error) =>
    refusal(500, 'INTERNAL', `The web UI failed: ${error}`),
  );
  const content = { 'content-type': `${type}; charset=utf-8`, 'content-length': Buffer.byteLength(body) };
  response.writeHead(status, { ...HEADERS, ...content }).end(body);
}

async function replyTo(context: Context, host: string, { headers, method, url = '' }: IncomingMessage): Promise<Reply> {
  if (!isOwnHost(headers.host, host)) {
    return refusal(403, 'WRONG_HOST', 'Open the web UI as localhost, by IP address, or by the host in the option ui.');
  }
  if (method !== 'GET' && method !== 'HEAD') return refusal(405, 'READ_ONLY', 'The web UI is read-only. Use GET.');
  const [path] = url.split('?');
  const file = FILES.get(path);
  if (file)
    return { status: 200, type: file.type, body: await readFile(new URL(`client/${file.name}`, import.meta.url)) };
  const answer = path.startsWith(API) ? answerApi(context, path.slice(API.length)) : undefined;
  if (answer !== undefined) return json(200, answer);
  return refusal(404, 'NOT_FOUND', `Nothing is here. The pages are at /, and jobs are listed at ${API}jobs.`);
}

function refusal(status: number, code: string, message: string): Reply {
  return json(status, { error: { code, message } });
}

function json(status: number, value: unknown): Reply {
  return { status, type: 'application/json', body: JSON.stringify(value) };
}
