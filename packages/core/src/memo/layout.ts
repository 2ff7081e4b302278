// Which key of a checkpoint location holds what of a memo. docs/stored-formats.md describes the layout.
import { randomBytes } from 'node:crypto';
import type { BlockListing, BlockStore } from '../contracts/block-store.js';
import { nameToKeySegment } from '../contracts/checkpointer.js';
import { remember } from '../support/remember.js';

const FILE = /^[^/]+\/memo\/([0-9a-f]{32})\/(?:function|(\d{8}-\d{9}-[0-9a-f]{24}))\.bin$/;

/** The files that a memo has for one function. */
export interface FunctionFiles {
  id: string;
  description: BlockListing | undefined;
  /** In the order of writing. */
  segments: BlockListing[];
}

export function functionFolder(name: string, functionId: string): string {
  return folderOf(name) + functionId;
}

export function descriptionKey(name: string, functionId: string): string {
  return `${functionFolder(name, functionId)}/function.bin`;
}

export function newSegmentKey(name: string, functionId: string): string {
  const time = new Date().toISOString().replace(/[-:.Z]/g, '');
  return `${functionFolder(name, functionId)}/${time.replace('T', '-')}-${randomBytes(12).toString('hex')}.bin`;
}

export function isMemoKey(key: string): boolean {
  return FILE.test(key);
}

/** By the function's id. Stray files are left out. */
export async function listFunctionFiles(store: BlockStore, name: string): Promise<Map<string, FunctionFiles>> {
  const functions = new Map<string, FunctionFiles>();
  for await (const file of store.list(folderOf(name))) {
    const [, id, segment] = FILE.exec(file.key) ?? [];
    if (id === undefined) continue;
    const files = remember(functions, id, (): FunctionFiles => ({ id, description: undefined, segments: [] }));
    if (segment) files.segments.push(file);
    else files.description = file;
  }
  for (const { segments } of functions.values()) segments.sort((a, b) => (a.key < b.key ? -1 : 1));
  return functions;
}

function folderOf(name: string): string {
  return `${nameToKeySegment(name)}/memo/`;
}
