import { readFileSync } from 'node:fs';
import { SourceMap, type SourceMapping } from 'node:module';
import { basename, dirname, resolve } from 'node:path';
import { fileOf, knownScript, MAPPED_SUFFIX, type Script } from './scripts.js';

const maps = new WeakMap<Script, SourceMap | undefined>();
const MAPPED_FRAME = new RegExp(`(?<=at |\\()[^\\n(]*?\\${MAPPED_SUFFIX}(\\d+):(\\d+):(\\d+)`, 'g');

/** Points the frames of revived functions at the user's source, where tsx or Vitest had transformed it. */
export function mapStack(stack: string): string {
  return stack.replace(MAPPED_FRAME, (frame, id, line, column) => {
    const script = knownScript(id);
    const entry = script && entryAt(sourceMapOf(script), Number(line), Number(column));
    if (!script?.file || !entry) return frame.replace(`${MAPPED_SUFFIX}${id}`, '');
    const file = fileOf(entry.originalSource) ?? resolve(dirname(script.file), entry.originalSource);
    return `${file}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
  });
}

/** `file.ts:12` for a place in a script as it ran. Lines and columns count from one. */
export function originalPlace(script: Script, line: number, column: number): string {
  if (!script.file) return '<console>';
  const map = script.sourceMapUrl ? sourceMapOf(script) : undefined;
  return `${basename(script.file)}:${originalLine(map, line, column) ?? line}`;
}

/** Lines and columns count from one. */
export function originalLine(map: SourceMap | undefined, line: number, column: number): number | undefined {
  const entry = entryAt(map, line, column);
  return entry && entry.originalLine + 1;
}

function entryAt(map: SourceMap | undefined, line: number, column: number): SourceMapping | undefined {
  const entry = map?.findEntry(line - 1, column - 1);
  return entry && isMapping(entry) ? entry : undefined;
}

/** `findEntry` gives an empty object for a position that is not mapped. */
function isMapping(entry: object): entry is SourceMapping {
  return 'originalSource' in entry;
}

function sourceMapOf(script: Script): SourceMap | undefined {
  if (!maps.has(script)) maps.set(script, readSourceMap(script));
  return maps.get(script);
}

function readSourceMap({ sourceMapUrl = '', file = '' }: Script): SourceMap | undefined {
  try {
    const text = sourceMapUrl.startsWith('data:')
      ? Buffer.from(sourceMapUrl.slice(sourceMapUrl.indexOf(',') + 1), 'base64').toString()
      : readFileSync(resolve(dirname(file), sourceMapUrl), 'utf8');
    return new SourceMap(JSON.parse(text));
  } catch {
    // Without its map, a frame keeps its place in the file that ran.
    return undefined;
  }
}
