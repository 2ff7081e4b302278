import { createHash } from 'node:crypto';

/** 128 bits of SHA-256 in hex. Each part counts with its length, so parts cannot run together. */
export function digestOf(...parts: (string | number | Uint8Array)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) {
    const data = typeof part === 'number' ? String(part) : part;
    hash.update(`${data.length}:`).update(data);
  }
  return hash.digest('hex').slice(0, 32);
}
