import { type REPLEval, type REPLServer, type ReplOptions, start, writer } from 'node:repl';
import { inspect, types } from 'node:util';
import { AfterglowError } from '@afterglow/core';

const PENDING = 'afterglow.shell.pending';
/** The end of a stack, from where the REPL runs a line. */
const REPL_FRAMES = /\n.* at (\w*Script\.runInThisContext|sigintHandlersWrap) .*(\n.* at .*\)\S*)*/g;

/** Node's REPL, in the program's own realm, so that a typed `Map` or `Date` is the kind that the engine knows. */
export function startRepl(options: ReplOptions): REPLServer {
  const repl = start({ useGlobal: true, ignoreUndefined: true, writer: show, ...options });
  wrapEval(repl, awaitingPromises);
  return repl;
}

/** Replaces `eval` after the start, since a REPL that is started with its own loses `await`, Ctrl-C and previews. */
export function wrapEval(repl: REPLServer, wrap: (evaluate: REPLEval) => REPLEval): void {
  Object.assign(repl, { eval: wrap(repl.eval.bind(repl)) });
}

/** Whether the user pressed Enter. Tab completion evaluates code too, but with no newline at its end. */
export function isEntered(code: string): boolean {
  return code.endsWith('\n');
}

/** Makes `rdd.count()` mean `await rdd.count()`. Node's own `await` does the waiting, since it also handles keys. */
function awaitingPromises(evaluate: REPLEval): REPLEval {
  return function (code, context, file, done) {
    evaluate.call(this, code, context, file, (error, result) => {
      if (error || !isEntered(code) || !types.isPromise(result)) return done(error, result);
      Reflect.set(globalThis, Symbol.for(PENDING), result);
      evaluate.call(this, `await globalThis[Symbol.for('${PENDING}')]\n`, context, file, done);
      Reflect.deleteProperty(globalThis, Symbol.for(PENDING));
    });
  };
}

/** Formats a result or an error. Our own errors are shown without their stack, which has only the engine's frames. */
export function show(value: unknown): string {
  if (value instanceof AfterglowError) return `${value.name} [${value.code}]: ${value.message}`;
  if (types.isNativeError(value) && Reflect.get(value, 'code') === 'ERR_SCRIPT_EXECUTION_INTERRUPTED') {
    return 'Ctrl-C: the line was interrupted, and running jobs were cancelled.';
  }
  // Text of several lines, such as that of `toDebugString()`, is shown without quotes or escapes.
  if (typeof value === 'string' && value.includes('\n') && !/[^\P{Cc}\n]/u.test(value)) return value;
  const shown = inspect(value, writer.options);
  return types.isNativeError(value) ? shown.replace(REPL_FRAMES, '') : shown;
}
