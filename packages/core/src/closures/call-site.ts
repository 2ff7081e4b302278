import { findSourceMap } from 'node:module';
import { basename, sep } from 'node:path';
import { isJest } from '../support/realm.js';
import { CORE_FOLDER } from './core-folder.js';
import { currentFrames } from './frames.js';
import { noteDriverFile } from './importable.js';
import { fileOf } from './scripts.js';
import { originalLine } from './source-maps.js';

/** Where the user's code called us, as `file.js:12`. That file is from then on known to be part of the driver. */
export function callSite(): string {
  const frame = callerFrame();
  const name = frame?.getFileName() ?? '';
  const file = fileOf(name);
  if (!frame || !file) return '<console>';
  noteDriverFile(file);
  const line = frame.getLineNumber() ?? 0;
  const map = process.sourceMapsEnabled ? findSourceMap(name) : undefined;
  return `${basename(file)}:${originalLine(map, line, frame.getColumnNumber() ?? 1) ?? lineInStack(file) ?? line}`;
}

export function callerFile(): string | undefined {
  return fileOf(callerFrame()?.getFileName() ?? '');
}

function callerFrame(): NodeJS.CallSite | undefined {
  return currentFrames(13).find((each) => {
    const file = fileOf(each.getFileName() ?? '');
    return (
      !each.getFileName()?.startsWith('node:') && each.getLineNumber() !== null && !file?.startsWith(CORE_FOLDER + sep)
    );
  });
}

/** A tool that formats stacks itself, as Vitest and Jest do, knows the line before its transform. */
function lineInStack(file: string): number | undefined {
  if (!process.env.VITEST && !isJest) return undefined;
  const line = new Error().stack?.split(`${file}:`)[1];
  return line === undefined ? undefined : Number.parseInt(line, 10);
}
