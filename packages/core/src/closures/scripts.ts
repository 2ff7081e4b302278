import type { Debugger } from 'node:inspector';
import { isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isJest } from '../support/realm.js';
import { BoundedMap } from '../support/remember.js';
import { CORE_FOLDER } from './core-folder.js';
import { inspectorSession, post } from './inspector.js';

/** A script as V8 ran it, after any transform by tsx or Vitest. */
export interface Script {
  id: string;
  url: string;
  /** V8's context that it runs in. */
  contextId?: number;
  /** Absent for code that was typed or evaluated. */
  file?: string;
  isModule: boolean;
  source: string;
  startLine: number;
  startColumn: number;
  sourceMapUrl?: string;
}

/** Marks the name of a revived function's script, when its positions need a source map. */
export const MAPPED_SUFFIX = '?afterglow-script=';

const scripts = new BoundedMap<string, Script>(5000);
const urls = new BoundedMap<string, string>(100_000);

export function knownScript(id: string): Script | undefined {
  return scripts.get(id);
}

export function scriptOf(id: string): Script {
  const known = scripts.get(id);
  if (!known) learnScripts(id);
  return scripts.get(id) ?? { id, url: '', isModule: false, source: '', startLine: 0, startColumn: 0 };
}

/** The scripts of the program's own files that have been loaded so far, oldest first. */
export function projectScripts(): Script[] {
  learnScripts();
  return knownProjectScripts();
}

/** Quicker, but without those that have been loaded since a function of a new script was last met. */
export function knownProjectScripts(): Script[] {
  return [...scripts.values()]
    .filter((script) => script.file && isUsersScript(script) && !script.url.includes(MAPPED_SUFFIX.slice(1)))
    .sort((a, b) => Number(a.id) - Number(b.id));
}

/** Only the debugger knows scripts. It is on just for this call, since it slows the program and stops at `debugger`. */
function learnScripts(id?: string): void {
  const session = inspectorSession();
  const reported: Debugger.ScriptParsedEventDataType[] = [];
  const listen = ({ params }: { params: Debugger.ScriptParsedEventDataType }): void => {
    urls.set(params.scriptId, params.url);
    // The program's own files are likely to be asked for next, and switching the debugger on is the slow part.
    const likely = fileOf(params.url) && !params.url.includes('node_modules') && !scripts.has(params.scriptId);
    if (params.scriptId === id || (likely && reported.length < 1000)) reported.push(params);
  };
  session.on('Debugger.scriptParsed', listen);
  try {
    post('Debugger.enable');
    for (const {
      scriptId,
      url,
      isModule = false,
      startLine,
      startColumn,
      sourceMapURL,
      executionContextId,
    } of reported) {
      const source = post<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', { scriptId }).scriptSource;
      const sourceMapUrl = sourceMapURL || undefined;
      scripts.set(scriptId, {
        id: scriptId,
        url,
        contextId: executionContextId,
        file: fileOf(url),
        isModule,
        source,
        startLine,
        startColumn,
        sourceMapUrl,
      });
    }
  } finally {
    post('Debugger.disable');
    session.off('Debugger.scriptParsed', listen);
  }
}

/** Quicker than `scriptOf` for the many scripts of a package, since one call learns the URLs of all. */
export function urlOfScript(id: string): string {
  return urls.get(id) ?? scriptOf(id).url;
}

export function fileOf(url: string): string | undefined {
  const name = url.split(MAPPED_SUFFIX)[0].split(encodeURIComponent(MAPPED_SUFFIX[0]) + MAPPED_SUFFIX.slice(1))[0];
  const file = name.startsWith('file:') ? fileURLToPath(name) : name;
  return isAbsolute(file) && !/\[(eval\d*|stdin)\]$/.test(file) ? file : undefined;
}

/** Imports in code that has no file resolve from the working folder. */
export function importBase(script: Script): string {
  return script.file ?? join(process.cwd(), '[eval]');
}

/** The installed package that a script belongs to. */
export function packageOf({ file = '' }: Script): string | undefined {
  return packageOfFile(file);
}

export function packageOfFile(file: string): string | undefined {
  return /.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/.exec(file)?.[1];
}

/** Whether the user wrote this script, rather than it being part of Node, a package or Afterglow. */
export function isUsersScript(script: Script): boolean {
  return !script.url.startsWith('node:') && !packageOf(script) && !script.file?.startsWith(CORE_FOLDER + sep);
}

/** Afterglow's packages lie side by side, and outside `node_modules` if they are linked. */
export function isInProject(file: string): boolean {
  return !packageOfFile(file) && !/^\w[\w-]*[\\/]dist[\\/]/.test(relative(join(CORE_FOLDER, '..', '..'), file));
}

/** Whether a test runner loaded this script, with transforms, aliases and mocks that an executor's Node lacks. */
export function isRunnersModule(script: Script): boolean {
  return isViteModule(script) || isJestModule(script);
}

/** Jest leaves no mark on a script, but it loads all of the project's. */
export function isJestModule({ file }: Script): boolean {
  return isJest && file !== undefined && isInProject(file);
}

/** How many scopes lie between the global one and the script's own variables. */
export function topDepthOf(script: Script): number {
  // Vitest wraps a module in a function and a block.
  return script.isModule ? 1 : isViteModule(script) ? 2 : 0;
}

export function isViteModule(script: Script): boolean {
  return /^['"]use strict['"];async \(__vi/.test(script.source);
}
