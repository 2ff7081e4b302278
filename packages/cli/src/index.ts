import { readFileSync } from 'node:fs';
import { AfterglowError } from '@afterglow/core';
import { type Command, EXIT, usageError, type Wiring } from './command.js';
import { print, printError, printJson, table } from './output.js';

export type { Wiring };

/** Each command is a file in `commands/`, which is loaded only when it is run. */
const COMMANDS: Record<string, { summary: string; load(): Promise<Command> }> = {
  shell: {
    summary: 'Start a REPL with a context and the web UI',
    load: () => import('./commands/shell.js'),
  },
  checkpoints: {
    summary: 'List, verify or prune stored checkpoints',
    load: () => import('./commands/checkpoints.js'),
  },
  worker: {
    summary: 'Run executors for the applications of a cluster',
    load: () => import('./commands/worker.js'),
  },
};

/** Runs `afterglow` with the arguments after the program's name, and resolves to its exit code. */
export async function main(argv: string[], wiring: Wiring): Promise<number> {
  try {
    return await dispatch(argv, wiring);
  } catch (error) {
    const isKnown = error instanceof AfterglowError;
    const { message = String(error), stack = message } = error instanceof Error ? error : {};
    const code = isKnown ? error.code : 'INTERNAL';
    if (argv.includes('--json')) printJson({ error: { code, message } });
    printError(`afterglow: ${isKnown ? message : stack}`);
    return code === 'INVALID_ARGUMENT' ? EXIT.usage : EXIT.failed;
  }
}

async function dispatch([name, ...args]: string[], wiring: Wiring): Promise<number> {
  if (name === undefined) {
    printError(help());
    return EXIT.usage;
  }
  if (Object.hasOwn(COMMANDS, name)) return (await COMMANDS[name].load()).run(args, wiring);
  if (name === 'help' && args.length > 0) return dispatch([args[0], '--help'], wiring);
  if (['help', '--help', '-h'].includes(name)) print(help());
  else if (['--version', '-v'].includes(name)) print(version());
  else throw usageError('afterglow', `The command must be one of: ${Object.keys(COMMANDS).join(', ')}.`);
  return EXIT.ok;
}

function help(): string {
  const commands = table(Object.entries(COMMANDS).map(([name, { summary }]) => [`  ${name}`, summary]));
  return `Usage: afterglow COMMAND [options]\n\n${commands}\n\nAdd --help to a command for its options. --version prints the version.`;
}

function version(): string {
  return JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')).version;
}
