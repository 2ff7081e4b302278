import querystring from 'node:querystring';
import type { Source } from '../api/types.js';
import { API, clientFile, pagesOf } from '../pages.js';
import { json, type Site } from '../replies.js';
import type { LogFolder } from './log-folder.js';

/** The list of runs at `/`, and the pages of each below `/runs/FILE/`. */
export function historyOf(folder: LogFolder): Site {
  return async (path) => {
    if (path === `${API}status`) return json({ folder: folder.path } satisfies Source);
    if (path === `${API}runs`) return json(await folder.list());
    const [, file, rest] = /^\/runs\/([^/]+)(.*)$/.exec(path) ?? [];
    if (file === undefined) return clientFile(path);
    if (rest === '') return { status: 302, type: 'text/plain', body: '', location: `${path}/` };
    return pagesOf(() => folder.show(querystring.unescape(file)))(rest);
  };
}
