import { readFile } from 'node:fs/promises';
import { answerApi } from './api/routes.js';
import type { Shown } from './api/shown.js';
import { json, type Reply, type Site } from './replies.js';

export const API = '/api/v1/';

const FILES = new Map([
  ['/', { name: 'index.html', type: 'text/html' }],
  ['/app.js', { name: 'app.js', type: 'text/javascript' }],
  ['/app.css', { name: 'app.css', type: 'text/css' }],
  ['/icon.svg', { name: 'icon.svg', type: 'image/svg+xml' }],
]);

/** The pages of one run, and their API. They use relative addresses, so they work below any path. */
export function pagesOf(show: () => Promise<Shown | undefined>): Site {
  return async (path) => {
    if (!path.startsWith(API)) return clientFile(path);
    const shown = await show();
    const answer = shown && answerApi(shown, path.slice(API.length));
    return answer === undefined ? undefined : json(answer);
  };
}

export async function clientFile(path: string): Promise<Reply | undefined> {
  const file = FILES.get(path);
  return (
    file && { status: 200, type: file.type, body: await readFile(new URL(`client/${file.name}`, import.meta.url)) }
  );
}
