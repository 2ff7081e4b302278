import { once } from 'node:events';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Context } from '@afterglow/core';
import { EXIT } from '../command.js';
import { printError } from '../output.js';
import { show, startRepl } from './repl.js';

/** Resolves to the exit code when the user leaves. */
export async function runInteractive(sc: Context): Promise<number> {
  const repl = startRepl({ prompt: 'afterglow> ', terminal: true, breakEvalOnSigint: true });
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
  return EXIT.ok;
}
