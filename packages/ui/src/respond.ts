import type { IncomingMessage, ServerResponse } from 'node:http';
import { isOwnHost } from './hosts.js';
import { type Reply, refusal, type Site } from './replies.js';

const HEADERS = {
  allow: 'GET, HEAD',
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

/** Never rejects, since a fault in a page must not end the program that it watches. */
export async function respond(
  site: Site,
  host: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const { status, type, body, location } = await replyTo(site, host, request).catch((error) =>
    refusal(500, 'INTERNAL', `The web UI failed: ${error}`),
  );
  const content = { 'content-type': `${type}; charset=utf-8`, 'content-length': Buffer.byteLength(body) };
  response.writeHead(status, { ...HEADERS, ...content, ...(location && { location }) }).end(body);
}

async function replyTo(site: Site, host: string, { headers, method, url = '' }: IncomingMessage): Promise<Reply> {
  if (!isOwnHost(headers.host, host)) {
    return refusal(
      403,
      'WRONG_HOST',
      'The web UI does not answer to this host name. Open it as localhost, by IP address, or by the host that it was started with.',
    );
  }
  if (method !== 'GET' && method !== 'HEAD') return refusal(405, 'READ_ONLY', 'The web UI is read-only. Use GET.');
  const reply = await site(url.split('?')[0]);
  return reply ?? refusal(404, 'NOT_FOUND', 'Nothing is here. The pages are at /, and their figures under /api/v1/.');
}
