import { once } from 'node:events';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { REPLEval, REPLServer } from 'node:repl';
import type { Context } from '@afterglow/core';
import { EXIT } from '../command.js';
import { printError } from '../output.js';
import { isEntered, show, startRepl, wrapEval } from './repl.js';

/** How each write of the engine's progress bar begins. */
const REDRAW = '\r\x1b[K';

/** Resolves to the exit code when the user leaves. */
export async function runInteractive(sc: Context): Promise<number> {
  const repl = startRepl({ prompt: 'afterglow> ', terminal: true, breakEvalOnSigint: true });
  wrapEval(repl, withoutSigintListeners);
  hideProgressAtPrompt(repl);
  repl.on('SIGINT', () => sc.cancelAllJobs());
  // A job that nobody awaits may fail, and that must not cost the user the cache.
  process.on('unhandledRejection', (reason) => {
    printError(`Uncaught ${show(reason)}`);
    repl.displayPrompt(true);
  });
  const history = process.env.AFTERGLOW_HISTORY ?? join(homedir(), '.afterglow_history');
  // Node itself says so if the file cannot be used, and goes on without it.
  if (history) repl.setupHistory(history, () => {});
  await once(repl, 'exit');
  // Stopping rejects the jobs that are left, and a prompt after their errors would read the keyboard again.
  repl.displayPrompt = () => {};
  return EXIT.ok;
}

/** While anything listens for SIGINT, as the disk store does, Ctrl-C in a busy loop would end Node and not the loop. */
function withoutSigintListeners(evaluate: REPLEval): REPLEval {
  return function (...args) {
    const listeners = process.rawListeners('SIGINT') as NodeJS.SignalsListener[];
    process.removeAllListeners('SIGINT');
    try {
      evaluate.apply(this, args);
    } finally {
      for (const listener of listeners.reverse()) process.prependListener('SIGINT', listener);
    }
  };
}

/** The bar of a job in the background would draw over what the user is typing. */
function hideProgressAtPrompt(repl: REPLServer): void {
  let isAtPrompt = true;
  wrapEval(repl, (evaluate) => (code, ...rest) => {
    if (isEntered(code)) isAtPrompt = false;
    evaluate.call(repl, code, ...rest);
  });
  const { displayPrompt } = repl;
  repl.displayPrompt = (preserveCursor) => {
    isAtPrompt = true;
    displayPrompt.call(repl, preserveCursor);
  };
  const { write } = process.stderr;
  process.stderr.write = (...args: unknown[]) =>
    (isAtPrompt && typeof args[0] === 'string' && args[0].startsWith(REDRAW)) ||
    Reflect.apply(write, process.stderr, args);
}
