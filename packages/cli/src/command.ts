import { type ParseArgsConfig, parseArgs } from 'node:util';
import { AfterglowError, type Context, type StoreBackend } from '@afterglow/core';

/** The functions through which the commands reach the backends. */
export interface Wiring {
  /**
   * Starts a context with the default stores. The options have an `appName`, perhaps a number of `executors`, and `ui`,
   * which is false or may hold a `port`. With `--config`, they also hold the options from that file.
   */
  createContext(options: { appName: string; executors?: number; ui: false | { port?: number } }): Promise<Context>;
  /** Resolves to the durable store at a path or a URL. */
  storeAt(location: string): Promise<StoreBackend>;
  /**
   * Joins a cluster as a worker. `url`, `name`, `threads`, `leaseMs`, `roots` and `log` are the options of
   * `startWorker` in `@afterglow/cluster-bullmq`. The result's `drain` shuts the worker down.
   */
  startWorker(options: {
    url: string;
    name?: string;
    threads?: number;
    leaseMs?: number;
    roots?: string[];
    log(line: string): void;
  }): Promise<{ drain(): Promise<void> }>;
}

/** What a file in `commands/` exports. A thrown error is printed, and sets the exit code. */
export interface Command {
  run(args: string[], wiring: Wiring): Promise<number>;
}

export const EXIT = { ok: 0, failed: 1, usage: 2 } as const;

export function usageError(command: string, problem: string): AfterglowError {
  return new AfterglowError('INVALID_ARGUMENT', `${problem} See \`${command} --help\`.`);
}

/** Whoever uses the number checks its range. */
export function parseWhole(command: string, option: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw usageError(command, `${option} takes a whole number, but got ${JSON.stringify(text)}.`);
}

/** The flags that every command takes. `config` is a list, so that a second one can be refused. */
export const COMMON_OPTIONS = {
  config: { type: 'string', multiple: true },
  help: { type: 'boolean', short: 'h' },
} as const;

export function parseArguments<Options extends NonNullable<ParseArgsConfig['options']>>(
  command: string,
  args: string[],
  options: Options,
): ReturnType<typeof parseArgs<{ options: Options; allowPositionals: true }>> {
  try {
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    // Node's first sentence names the option. The rest is advice for other cases.
    throw usageError(command, `${(error as Error).message.split(/\.\s/)[0]}.`);
  }
}
