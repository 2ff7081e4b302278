import { checkCheckpointName } from '../../contracts/checkpointer.js';
import type { Resource } from '../../driver/catalog.js';
import type { Calls, MemoSpec, Rate } from '../../operators/calls.js';
import { checkChoice, checkFunction, checkInteger, checkOptions, invalid } from '../../support/check.js';
import { Call, type Plan } from '../plan.js';
import { checkVersion } from './persistence.js';

/** What a call threw. It is taken to be an error, and HTTP clients add a status or a code. */
export type CallError = Error & { status?: number; code?: unknown };

export interface CallOptions {
  /** The most calls in flight across the whole job. 8 by default. */
  concurrency?: number;
  /** How often a call that fails is made again, after a growing and jittered wait. 0 by default. */
  retries?: number;
  /** Whether an error is worth a retry. By default all are. */
  retryIf?(error: CallError): unknown;
  /** No window of `perMs` holds more than `calls` starts, across all executors. Retries count. */
  rate?: { calls: number; perMs: number };
  /** Fails an attempt that takes longer, and aborts `taskContext().signal` for that call alone. */
  timeoutMs?: number;
  /** The most calls that one job may make, not counting retries. Past it the job fails with `CALL_LIMIT`. */
  maxCalls?: number;
}

export interface BatchOptions extends CallOptions {
  /** The most records in one call. 100 by default. */
  size?: number;
}

export interface MemoOptions<T> {
  name: string;
  /** What stands for a record. By default, the whole record. */
  key?(record: T): unknown;
  /** Stands for the function's code and captured values. A new one pays again. */
  version?: string | number;
  /** What to do if the name holds results of another function, and none of this one. `'fail'` by default. */
  onChange?: 'fail' | 'recompute' | 'keep';
}

/** The options whose types follow the records. The function is called with an `Argument`: a record or a batch. */
export interface ResultOptions<T, Argument, Fallback> {
  /** Keeps each result where checkpoints go, so that an equal record is never called for again. */
  memo?: string | MemoOptions<T>;
  /** Gives the result for a call that has failed for good. That result is never remembered. */
  onError?(error: CallError, argument: Argument): Fallback | PromiseLike<Fallback>;
}

type Options = BatchOptions & ResultOptions<never, never, unknown>;
/** Copies one of the user's functions, if it was given, and returns the id of its parcel. */
type Pack = (name: string, fn: unknown) => string | undefined;

const OPTIONS = ['concurrency', 'retries', 'retryIf', 'rate', 'timeoutMs', 'maxCalls', 'onError', 'memo'] as const;

export function calling(plan: Plan, kind: 'mapAsync' | 'mapBatches', fn: unknown, options: Options = {}): Plan {
  const call = new Call(plan.engine, kind);
  const isBatched = kind === 'mapBatches';
  checkOptions(`${kind}()`, options, isBatched ? ['size', ...OPTIONS] : OPTIONS);
  const { size = isBatched ? 100 : 1, concurrency = 8, retries = 0, rate, timeoutMs, maxCalls, memo } = options;
  const resources: Resource[] = [];
  const pack: Pack = (name, given) => {
    if (given === undefined) return undefined;
    const resource = call.pack(checkFunction(name, given), name);
    resources.push(resource);
    return resource.id;
  };
  const settings: Omit<Calls, 'code'> = {
    size: checkInteger('size', size, 1),
    concurrency: checkInteger('concurrency', concurrency, 1),
    retries: checkInteger('retries', retries),
    rate: rate === undefined ? undefined : checkRate(rate),
    timeoutMs: timeoutMs === undefined ? undefined : checkInteger('timeoutMs', timeoutMs, 1),
    maxCalls: maxCalls === undefined ? undefined : checkInteger('maxCalls', maxCalls),
    retryIf: pack('retryIf', options.retryIf),
    onError: pack('onError', options.onError),
    memo: memo === undefined ? undefined : memoSpec(plan, memo, pack),
  };
  const resource = call.packFunction(fn);
  return call.add([plan], { operator: { kind, code: resource.id, ...settings }, resources: [resource, ...resources] });
}

function checkRate(rate: Rate): Rate {
  const { calls, perMs } = checkOptions('rate', rate, ['calls', 'perMs']);
  return { calls: checkInteger('rate.calls', calls, 1), perMs: checkInteger('rate.perMs', perMs, 1) };
}

function memoSpec({ engine }: Plan, memo: string | MemoOptions<never>, pack: Pack): MemoSpec {
  if (typeof memo !== 'string' && (typeof memo !== 'object' || memo === null))
    throw invalid('memo', "a name such as 'labels', or { name, key, version, onChange }", memo);
  const options = typeof memo === 'string' ? { name: memo } : memo;
  const {
    name,
    key,
    version,
    onChange = 'fail',
  } = checkOptions('memo', options, ['name', 'key', 'version', 'onChange']);
  return {
    name: checkCheckpointName(name),
    version: checkVersion(version),
    onChange: checkChoice('memo.onChange', onChange, ['fail', 'recompute', 'keep'] as const),
    key: pack('memo.key', key),
    checkpointer: engine.checkpointLocations.forMemo(name),
  };
}
