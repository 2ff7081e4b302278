import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { Recoverable } from 'node:repl';
import { PassThrough, Writable } from 'node:stream';
import { EXIT } from '../command.js';
import { print, printError } from '../output.js';
import { isEntered, show, startRepl, wrapEval } from './repl.js';

const LEADING_DOT =
  'A line that starts with a dot is a command, and .help lists them. Put a chain of calls on one line, or in parentheses.';

/** Runs standard input, and resolves to the exit code. Node's REPL would start a line while the last still awaits. */
export async function runPiped(): Promise<number> {
  const session = new PipedSession();
  process.on('unhandledRejection', (reason) => session.fail(`Uncaught ${show(reason)}`));
  for await (const line of createInterface({ input: process.stdin, crlfDelay: Number.POSITIVE_INFINITY })) {
    await session.enter(line);
    if (session.hasEnded) break;
  }
  process.stdin.destroy();
  if (session.isMidStatement)
    session.fail('The input ended in the middle of a statement. Close its brackets or quotes.');
  // As in a script, jobs and timers that no line awaited get to finish, and to fail.
  if (!session.hasEnded) await once(process, 'beforeExit');
  return Number(process.exitCode) || (session.hasFailed ? EXIT.failed : EXIT.ok);
}

/**
 * The REPL has no event for an error: it prints it, and prompts again. So a line is over at the next prompt,
 * and whatever the REPL prints, other than a result or a command's answer, is a failure.
 */
class PipedSession {
  hasFailed = false;
  hasEnded = false;
  isMidStatement = false;
  #isAnswering = false;
  #command: string | undefined;
  /** `.load` prompts as soon as it has started its file, which may still be awaiting. */
  #isPromptEarly = false;
  #endLine = (): void => {};
  /** Ends the line that started the code now running. An earlier line's job may fail, and prompt, at any time. */
  readonly #endOwnLine = new AsyncLocalStorage<() => void>();
  readonly #repl = startRepl({
    input: new PassThrough(),
    output: new Writable({
      write: (chunk, _, written) => {
        const text = String(chunk).replace(/\n$/, '');
        if (this.#isAnswering && !(this.#command === 'save' && text.startsWith('Failed to save'))) print(text);
        else if (text) this.fail(text === 'Invalid REPL keyword' ? LEADING_DOT : text);
        written();
      },
    }),
    prompt: '',
    terminal: false,
  });

  constructor() {
    const repl = this.#repl;
    repl.displayPrompt = () => {
      if (!this.#isPromptEarly) (this.#endOwnLine.getStore() ?? this.#endLine)();
    };
    repl.on('exit', () => this.#end());
    wrapEval(repl, (evaluate) => (code, context, file, done) => {
      this.#isAnswering = this.isMidStatement = false;
      evaluate.call(repl, code, context, file, (error, result) => {
        this.isMidStatement = error instanceof Recoverable;
        this.#isAnswering = !error && isEntered(code);
        done(error, result);
        this.#isAnswering = false;
      });
      this.#isPromptEarly = true;
    });
  }

  async enter(line: string): Promise<void> {
    const command = /^\s*\.(\w+)(?:\s|$)/.exec(line)?.[1];
    this.#command = command;
    this.#isAnswering = command !== undefined && command !== 'load' && command in this.#repl.commands;
    const giveUp = (): void => {
      this.fail('A line awaits a promise that can never settle, so no later line was run.');
      this.#end();
    };
    process.once('beforeExit', giveUp);
    await new Promise<void>((resolve) => {
      this.#endLine = resolve;
      this.#endOwnLine.run(resolve, () => this.#repl.write(`${line}\n`));
      this.#isPromptEarly = false;
    });
    process.off('beforeExit', giveUp);
    this.#isAnswering = false;
  }

  fail(message: string): void {
    this.hasFailed = true;
    printError(message);
  }

  #end(): void {
    this.hasEnded = true;
    this.#endLine();
  }
}
