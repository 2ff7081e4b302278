import { isObject } from '../codec/objects.js';
import { AfterglowError } from '../support/errors.js';
import { inspectorSession } from './inspector.js';

/** Throws if Node was started with a flag under which no function could travel or run. */
export function checkNodeFlags(needsThreads: boolean): void {
  const problems = [permissionProblem(needsThreads), codeGenerationProblem()].filter(Boolean);
  if (problems.length > 0)
    throw new AfterglowError('INVALID_ARGUMENT', `Afterglow cannot run in this process. ${problems.join(' ')}`);
}

function permissionProblem(needsThreads: boolean): string | undefined {
  if (!process.permission) return undefined;
  const knows = (flag: string): boolean => process.allowedNodeEnvironmentFlags.has(flag);
  const flag = knows('--permission') ? '--permission' : '--experimental-permission';
  const inspector = 'the inspector, which reads the variables of your functions';
  const lacksInspector = !canInspect();
  if (lacksInspector && !knows('--allow-inspector'))
    return `${flag} forbids ${inspector}. Start Node without that flag, or use a later Node with --allow-inspector.`;
  if (!needsThreads || process.permission.has('worker'))
    return lacksInspector ? `${flag} forbids ${inspector}. Add --allow-inspector.` : undefined;
  return lacksInspector
    ? `${flag} forbids worker threads, and ${inspector}. Add --allow-inspector and --allow-worker.`
    : `${flag} forbids worker threads. Add --allow-worker, or pass executors: 'inline'.`;
}

function canInspect(): boolean {
  try {
    inspectorSession();
    return true;
  } catch (error) {
    if (isObject(error) && error.code === 'ERR_ACCESS_DENIED') return false;
    throw error;
  }
}

function codeGenerationProblem(): string | undefined {
  try {
    new Function('');
    return undefined;
  } catch {
    return '--disallow-code-generation-from-strings forbids the code that Afterglow generates for your jobs. Start Node without that flag, which may also be in NODE_OPTIONS.';
  }
}
