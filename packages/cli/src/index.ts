import { readFileSync } from 'node:fs';
import { AfterglowError } from '@afterglow/core';
import { type Command, EXIT, usageError, type Wiring } from './command.js';
import { explained } from './errors.js';
import { print, printError, printJson, table } from './output.js';

export type { Wiring };

/** Each command is a file in `commands/`, which is loaded only when it is run. */
const COMMANDS: Record<string, { summary: string; load(): Promise<Command> }> = {
  shell: {
    summary: 'Start a REPL with a context and the web UI',
    load: () => import('./commands/shell.js'),
  },
  history: {
    summary: 'Show the runs in a folder of event logs, in the web UI',
    load: () => import('./commands/history.js'),
  },
  checkpoints: {
    summary: 'List, verify or prune stored checkpoints',
    load: () => import('./commands/checkpoints.js'),
  },
  caches: {
    summary: 'List or remove named caches',
    load: () => import('./commands/caches.js'),
  },
  worker: {
    summary: 'Run executors for the applications of a cluster',
    load: () => import('./commands/worker.js'),
  },
};

/** Runs the `afterglow` command, and resolves to its exit code. `argv` holds the arguments after the program's name. */
export async function main(argv: string[], wiring: Wiring): Promise<number> {
  try {
    return await dispatch(commandFirst(argv), wiring);
  } catch (thrown) {
    const error = explained(thrown);
    const isKnown = error instanceof AfterglowError;
    const { message = String(error), stack = message } = error instanceof Error ? error : {};
    const code = isKnown ? error.code : 'INTERNAL';
    if (argv.includes('--json')) printJson({ error: { code, message } });
    printError(`afterglow: ${isKnown ? message : stack}`);
    return code === 'INVALID_ARGUMENT' ? EXIT.usage : EXIT.failed;
  }
}

/** `--config FILE` may come before the command's name, and the command reads it. */
function commandFirst(argv: string[]): string[] {
  let at = 0;
  while (/^--config(=|$)/.test(argv[at] ?? '')) at += argv[at] === '--config' ? 2 : 1;
  if (at === 0) return argv;
  if (at >= argv.length) throw usageError('afterglow', 'Give --config a FILE, and then a command.');
  const [name, ...args] = argv.slice(at);
  return name === 'help' ? [name, ...args] : [name, ...argv.slice(0, at), ...args];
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
  return `Usage: afterglow COMMAND [options]

${commands}

Every command takes --config FILE: a module whose default export is the options of createContext.
Add --help to a command for its options. --version prints the version.`;
}

function version(): string {
  return JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')).version;
}
