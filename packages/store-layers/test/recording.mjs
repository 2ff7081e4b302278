import { randomUUID } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { wrapStore } from '@afterglow/core/backend';

/** Copies each block that reaches `backend` to a file in `folder`, with its key as the first line. */
export function recording(backend, folder) {
  async function* copied(key, chunks) {
    const path = join(folder, randomUUID());
    appendFileSync(path, `${key}\n`);
    for await (const chunk of chunks) {
      appendFileSync(path, chunk);
      yield chunk;
    }
  }
  return wrapStore(backend, (store) => ({
    put: (key, chunks, options) => store.put(key, copied(key, chunks), options),
    getRange: store.getRange?.bind(store),
  }));
}
