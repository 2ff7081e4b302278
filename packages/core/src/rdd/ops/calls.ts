import { checkCheckpointName } from '../../contracts/checkpointer.js';
import type { Resource } from '../../driver/catalog.js';
import type { Calls, MemoSpec, Rate } from '../../operators/calls.js';
import { checkChoice, checkFunction, checkInteger, checkOptions, invalid } from '../../support/check.js';
import { Call, type Plan } from '../plan.js';
import { checkVersion } from './persistence.js';

/**
 * The error that a call of `mapAsync` or `mapBatches` threw. Many HTTP clients add a `status` or a `code` to their
 * errors, so the type allows for them.
 */
export type CallError = Error & { status?: number; code?: unknown };

/**
 * The options that limit and retry the calls of `mapAsync` and `mapBatches`. Each limit applies to one step in one
 * program.
 */
export interface CallOptions {
  /** The most calls that may run at once, across all executors. The default is 8. */
  concurrency?: number;
  /**
   * How many more times a failed call is tried. The wait between tries starts at about 100 ms, and doubles up to 10
   * seconds. The default is 0.
   */
  retries?: number;
  /** Decides whether an error is worth a retry. By default, every error is. */
  retryIf?(error: CallError): unknown;
  /**
   * Starts at most `calls` calls in any period of `perMs` milliseconds, across all executors. Retries count too. By
   * default there is no limit.
   */
  rate?: { calls: number; perMs: number };
  /**
   * Fails an attempt that takes longer than this with a `TimeoutError`, and aborts `taskContext().signal` for that call
   * alone. By default there is no limit.
   */
  timeoutMs?: number;
  /**
   * The most calls that one job may make, not counting retries. A job that needs more fails with `CALL_LIMIT`. By
   * default there is no limit.
   */
  maxCalls?: number;
}

/** The options that size, limit and retry the calls of `mapBatches`. */
export interface BatchOptions extends CallOptions {
  /** The most records in one call. The default is 100. */
  size?: number;
}

/** The long form of the option `memo`. A memo stores the result for each record, so that no call is made twice. */
export interface MemoOptions<T> {
  /** The name under which the results are stored, and by which later runs find them. */
  name: string;
  /**
   * Picks the part of a record that its result depends on. Records with equal keys share one result. By default, the
   * whole record is compared.
   */
  key?(record: T): unknown;
  /**
   * Identifies the function in place of its code and the values that it uses. Edits then keep the stored results, and a
   * new version calls again for every record.
   */
  version?: string | number;
  /**
   * What to do if the function has changed, so that the memo only has results of other functions. `'fail'`, the
   * default, fails the job with `MEMO_OUTDATED` before any call. `'recompute'` calls again for every record. `'keep'`
   * takes over the results of the function that was used last.
   */
  onChange?: 'fail' | 'recompute' | 'keep';
}

/**
 * The options of `mapAsync` and `mapBatches` that store results and replace failed ones. `Argument` is what your
 * function is called with: a record or a batch.
 */
export interface ResultOptions<T, Argument, Fallback> {
  /**
   * Stores each result where checkpoints go, so that an equal record needs no further call, in this run or a later one.
   * Give a name, or an object with more options.
   */
  memo?: string | MemoOptions<T>;
  /**
   * Gives a result to use in place of a call that has failed and has no retries left. A memo never stores that result.
   * Without this option, the job fails.
   */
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
