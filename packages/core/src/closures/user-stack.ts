// The part of an error's stack that is about the user's code.
import { basename, isAbsolute, sep } from 'node:path';
import querystring from 'node:querystring';
import { pathToFileURL } from 'node:url';
import { isError } from '../support/realm.js';
import { cutBetweenWords } from '../support/secrets.js';
import { CORE_FOLDER } from './core-folder.js';

const MAX_CAUSES = 4;
const MAX_CAUSE_LENGTH = 300;
/** The place at the end of `at name (file:12:5)` or of `at file:12:5`. */
const PLACE = /^ {4}at (?:async )?(?:.*? \()?(.+):(\d+):\d+\)?$/;

/** The frames of what was thrown and of its causes, without Afterglow's and Node's own. */
export function userStack(thrown: unknown): string | undefined {
  const own = [CORE_FOLDER + sep, `${pathToFileURL(CORE_FOLDER)}/`, 'node:', 'evalmachine.'];
  const isUsers = (frame: string): boolean => PLACE.test(frame) && !own.some((place) => frame.includes(place));
  const lines: string[] = [];
  for (let error = thrown, depth = 0; isError(error) && depth <= MAX_CAUSES; error = error.cause, depth++) {
    if (depth > 0) lines.push(cutBetweenWords(`Caused by ${error.name}: ${error.message}`, MAX_CAUSE_LENGTH));
    lines.push(...String(error.stack).split('\n').filter(isUsers));
  }
  return lines.join('\n') || undefined;
}

/** `file.js:12` of the innermost frame that is in no package. */
export function siteIn(stack: string | undefined): string | undefined {
  for (const frame of stack?.split('\n') ?? []) {
    const [, name = '', line] = PLACE.exec(frame) ?? [];
    const file = name.startsWith('file://') ? querystring.unescape(name.slice('file://'.length)) : name;
    if (isAbsolute(file) && !/[\\/]node_modules[\\/]/.test(file)) return `${basename(file)}:${line}`;
  }
  return undefined;
}
