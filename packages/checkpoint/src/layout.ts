// Which key holds what. docs/stored-formats.md describes the layout.
import { randomBytes } from 'node:crypto';
import { AfterglowError, nameToKeySegment } from '@afterglow/core/backend';
import { nameOfKeySegment } from '@afterglow/core/internal';

const FILE_NAMES = {
  partitions: /^(\d{5,16}-[0-9a-f]{24})\.bin$/,
  receipts: /^([0-9a-f-]{1,200})\.v1\.json$/,
  reused: /^(\d{5,16}-[0-9a-f]{24})\.mark$/,
  manifests: /^(\d{8}-\d{9}-[0-9a-f]{24})\.json$/,
};

export type Kind = keyof typeof FILE_NAMES;

export interface LayoutFile {
  name: string;
  kind: Kind;
  /** A partition and its reuse mark have the same id. A receipt's is its fingerprint. */
  id: string;
}

let lastCommitMs = 0;

export function folderOf(name: string, kind?: Kind): string {
  return `${nameToKeySegment(name)}/${kind ? `${kind}/` : ''}`;
}

export function newPartitionKey(name: string, partition: number): string {
  return `${folderOf(name, 'partitions')}${String(partition).padStart(5, '0')}-${nonce()}.bin`;
}

export function receiptKey(name: string, fingerprint: string): string {
  const file = `${fingerprint}.v1.json`;
  if (typeof fingerprint === 'string' && FILE_NAMES.receipts.test(file)) return folderOf(name, 'receipts') + file;
  throw new AfterglowError('INVALID_ARGUMENT', 'A fingerprint must be 1 to 200 characters of a-f 0-9 -.');
}

export function notesKey(name: string): string {
  return `${folderOf(name)}notes.v1.json`;
}

export function reuseMarkKey(partitionKey: string): string {
  return partitionKey.replace(/\/partitions\/([^/]+)\.bin$/, '/reused/$1.mark');
}

/** Manifests sort by the time in their keys, because a file's own time changes when it is copied. */
export function newManifestKey(name: string): string {
  lastCommitMs = Math.max(Date.now(), lastCommitMs + 1);
  const time = new Date(lastCommitMs).toISOString().replace(/[-:.Z]/g, '');
  return `${folderOf(name, 'manifests')}${time.replace('T', '-')}-${nonce()}.json`;
}

export function commitTimeOf(manifestId: string): number {
  return Date.parse(manifestId.replace(/^(....)(..)(..)-(..)(..)(..)(...).*/, '$1-$2-$3T$4:$5:$6.$7Z'));
}

/** What a key holds, or `undefined` for a stray file. */
export function parseKey(key: string): LayoutFile | undefined {
  const [segment, folder, file, ...deeper] = key.split('/');
  if (file === undefined || deeper.length > 0 || !Object.hasOwn(FILE_NAMES, folder)) return undefined;
  const kind = folder as Kind;
  const id = FILE_NAMES[kind].exec(file)?.[1];
  if (id === undefined || (kind === 'manifests' && Number.isNaN(commitTimeOf(id)))) return undefined;
  const name = nameOfKeySegment(segment);
  return name === undefined ? undefined : { name, kind, id };
}

function nonce(): string {
  return randomBytes(12).toString('hex');
}
