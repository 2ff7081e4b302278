// The project in which `jobs.mjs` runs, and what it stores there, as plain JSON.
import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { filesIn } from '../support/disk.mjs';

/** Imported files and input count by their content, so these may not change either. */
export const PROJECT_FILES = {
  'jobs.mjs': readFileSync(new URL('jobs.mjs', import.meta.url), 'utf8'),
  'later-jobs.mjs': readFileSync(new URL('later-jobs.mjs', import.meta.url), 'utf8'),
  'logs/a.txt': 'tern\ngull\nskua\ngull\ntern\nauk\neider\nauk\ntern\n',
  'logs/b.csv': 'name\n"tern\ngull"\nskua\n',
  'prices.mjs': `export class Price { #rate = 2; of = (n) => n * this.#rate * process.env.RATE; }
    export const price = new Price(), load = () => import('./kinds.ts');`,
  'kinds.ts': 'export enum Kind { Gull }\nexport const of = (n: number): Kind => n;\n',
  'rules.mjs': 'export const LIMITS = { most: 5 };\nexport const isEven = (n) => n % 2 === 0;\n',
  'node_modules/loud/package.json': '{ "name": "loud", "version": "1.0.0", "type": "module", "exports": "./index.js" }',
  'node_modules/loud/index.js': 'export const shout = (text) => String(text).toUpperCase();\n',
};

/** The files of a project's checkpoints, by path. Each character stands for one byte. */
export function checkpointFiles(project) {
  const paths = filesIn(join(project, 'checkpoints'));
  return Object.fromEntries(paths.map((path) => [relative(project, path), readFileSync(path, 'latin1')]));
}

/** Every hash in Redis, by key and field. Each character stands for one byte. */
export async function redisHashes(client) {
  const hashes = {};
  for (const key of (await client.keys('*')).sort()) {
    const fields = Object.entries(await client.hgetallBuffer(key));
    hashes[key] = Object.fromEntries(fields.map(([field, bytes]) => [field, bytes.toString('latin1')]));
  }
  return hashes;
}

/** The reverse of the two above, for one level of names. */
export function asBytes(texts) {
  return Object.fromEntries(Object.entries(texts).map(([name, text]) => [name, Buffer.from(text, 'latin1')]));
}
