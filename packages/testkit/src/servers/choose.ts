// Runs a server in a container if it can, and as a local program otherwise.
import { AfterglowError, checkOptions } from '@afterglow/core/backend';
import { mayHaveEngine } from './engine.js';
import type { ServerOptions, TestServer } from './server.js';

/** A kind of server, and the two ways to run it. */
export interface Kind<Options> {
  /** As in `startRedis` and `AFTERGLOW_TEST_REDIS_IMAGE`. */
  name: string;
  /** The testcontainers module that `inContainer` imports. */
  module: string;
  image: string;
  program: string;
  inContainer(image: string): Promise<Running<Options>>;
  locally(program: string): Promise<Running<Options>>;
}

export interface Running<Options> {
  url: string;
  options: Options;
  stop(): Promise<unknown>;
}

const announced = new Set<string>();

/** Says once where a server came from. */
export function announce(server: string, source: string): void {
  const line = `Using ${server} from ${source}\n`;
  if (!announced.has(line)) process.stderr.write(line);
  announced.add(line);
}

export async function startServer<Options>(
  kind: Kind<Options>,
  given: ServerOptions,
): Promise<TestServer & { options: Options }> {
  const { image, program, only } = readSettings(kind, given);
  const started = (source: TestServer['source'], from: string, { url, options, stop: end }: Running<Options>) => {
    announce(kind.name, from);
    const stop = async () => void (await end());
    return { url, options, source, stop, [Symbol.asyncDispose]: stop };
  };
  const cannotStart = (message: string, cause: unknown) =>
    new AfterglowError('STORE_UNAVAILABLE', `Could not start ${kind.name} for tests. ${message}`, { cause });

  let whyNot = only === 'local' ? 'AFTERGLOW_TEST_SERVERS is "local"' : 'no container engine was found';
  if (only === 'containers' || (!only && mayHaveEngine())) {
    try {
      return started('container', `a container of ${image}`, await kind.inContainer(image));
    } catch (error) {
      whyNot = whyNoContainer(error as NodeJS.ErrnoException, kind.module, image);
      if (only) throw cannotStart(`${whyNot}. Fix that, or unset AFTERGLOW_TEST_SERVERS to allow ${program}.`, error);
    }
  }
  try {
    return started('local', `the local program ${program}, since ${whyNot}`, await kind.locally(program));
  } catch (error) {
    throw cannotStart(
      `Install ${kind.program} and put it on the PATH, or run a container engine and install ${kind.module}.\n` +
        `In a container: ${whyNot}\nAs a local program: ${(error as Error).message}`,
      error,
    );
  }
}

function readSettings(kind: Kind<unknown>, given: ServerOptions) {
  const refuse = (message: string) => new AfterglowError('INVALID_ARGUMENT', message);
  const owner = `start${kind.name}`;
  const {
    image = process.env[`AFTERGLOW_TEST_${kind.name.toUpperCase()}_IMAGE`] || kind.image,
    program = kind.program,
  } = checkOptions(owner, given, ['image', 'program']);
  for (const [name, value] of Object.entries({ image, program })) {
    if (typeof value !== 'string' || value === '') throw refuse(`${owner}'s ${name} must be text that is not empty.`);
  }
  const only = process.env.AFTERGLOW_TEST_SERVERS;
  if (only && only !== 'containers' && only !== 'local') {
    throw refuse(`AFTERGLOW_TEST_SERVERS must be "containers" or "local", but it is "${only}".`);
  }
  return { image, program, only };
}

function whyNoContainer({ code, message }: NodeJS.ErrnoException, module: string, image: string): string {
  if (code?.endsWith('MODULE_NOT_FOUND') && message.includes(module)) return `${module} is not installed`;
  return `${image} did not start (${message.trim().replace(/\s+/g, ' ')})`;
}
