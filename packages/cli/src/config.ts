import { realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import { AfterglowError, type ContextOptions } from '@afterglow/core';
import { checkOptions } from '@afterglow/core/backend';
import { ENGINE_OPTIONS, settingsFrom, withoutUrlSecrets } from '@afterglow/core/internal';

/** The options of the `createContext` of `afterglow-rdd`, which takes more forms of `ui` than core's. */
export interface ConfigOptions extends Omit<ContextOptions, 'ui'> {
  ui?: boolean | { port?: number; host?: string } | ContextOptions['ui'];
}

export interface Config {
  /** As the user typed it, for messages. */
  file: string;
  options: ConfigOptions;
}

const EXAMPLE = 'such as `export default { checkpointer: … }`';

/** Imports and checks the module that `--config` names, if it was given. */
export async function loadConfig(files: string[] | undefined): Promise<Config | undefined> {
  if (files === undefined) return undefined;
  if (files.length > 1) throw refuse('Give --config only once.');
  const [file] = files;
  const options = await importDefault(file, existingPath(file));
  if (options === undefined)
    throw refuse(`The config ${file} has no default export. Export the options of createContext, ${EXAMPLE}.`);
  if (typeof options !== 'object' || options === null || Array.isArray(options))
    throw refuse(`The default export of ${file} must be an object with the options of createContext, ${EXAMPLE}.`);
  check(file, options);
  return { file, options };
}

function existingPath(file: string): string {
  const path = resolve(file);
  try {
    if (statSync(path).isFile()) return realpathSync(path);
  } catch {
    // Whatever the reason, there is nothing to import.
  }
  // What was given may be a store's URL, by mistake.
  const shown = file.includes('://') ? withoutUrlSecrets(file) : path;
  throw refuse(
    `There is no config file at ${shown}. Give --config the path of a module. A relative path starts from the working folder.`,
  );
}

async function importDefault(file: string, path: string): Promise<unknown> {
  const url = pathToFileURL(path).href;
  try {
    const exported = (await import(url)).default;
    // A compiler turns `export default` into `exports.default`. CommonJS cannot await, so it may export a promise.
    return await (exported?.__esModule ? exported.default : exported);
  } catch (cause) {
    throw failureToLoad(file, [url, path], cause);
  }
}

/** The stack is left out but for the line's number, since it may quote a line with a key in it. */
function failureToLoad(file: string, namesInStack: string[], cause: unknown): AfterglowError {
  const error = types.isNativeError(cause) ? cause : undefined;
  const { code, message, stack = '' } = Object(error);
  if (code === 'ERR_UNKNOWN_FILE_EXTENSION' && /"\.[cm]?tsx?"/.test(message)) {
    return refuse(
      `Node ${process.versions.node} cannot load the TypeScript of the config ${file}. Use Node 22.18 or later, ` +
        'or install tsx and set NODE_OPTIONS="--import tsx", or write the config in JavaScript.',
    );
  }
  const line = namesInStack.map((name) => /^\d+/.exec(stack.split(`${name}:`)[1] ?? '')?.[0]).find(Boolean);
  const failed = `The config ${file} failed to load${line ? `, at line ${line}` : ''}`;
  if (cause instanceof AfterglowError) return new AfterglowError(cause.code, `${failed}: ${message}`, { cause });
  const thrown =
    error || typeof cause === 'string' ? withoutUrlSecrets(String(cause)) : 'it threw a value that is not an Error';
  const remedy = `Correct it, until \`node ${file}\` succeeds.`;
  return new AfterglowError('USER_CODE', `${failed}: ${thrown}\n${remedy}`, { cause });
}

/** Every command checks every option, so that a mistyped one never passes for an absent one. */
function check(file: string, options: ConfigOptions): void {
  try {
    checkOptions('createContext()', options, [...ENGINE_OPTIONS, 'ui', 'checkpointerAt']);
    settingsFrom(options);
    if (!['function', 'undefined'].includes(typeof options.checkpointerAt))
      throw refuse('The option checkpointerAt must be a function from a location to a checkpointer.');
  } catch (error) {
    // Core shows the wrong value, which here may be a client's settings with a password among them.
    throw refuse(`In the config ${file}: ${(error as Error).message.replace(/, but it is .*/s, '.')}`);
  }
}

function refuse(message: string): AfterglowError {
  return new AfterglowError('INVALID_ARGUMENT', message);
}
