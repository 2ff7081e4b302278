// The fields of `mapAsync` and `mapBatches`.
import type { Descriptor, WithFunction } from './descriptor.js';

/** `mapAsync` calls with one record at a time, and `mapBatches` with `size` of them. */
export interface Calls extends WithFunction {
  size: number;
  concurrency: number;
  retries: number;
  rate: Rate | undefined;
  timeoutMs: number | undefined;
  maxCalls: number | undefined;
  /** The ids of parcels, like `code`. */
  retryIf: string | undefined;
  onError: string | undefined;
  memo: MemoSpec | undefined;
}

export interface Rate {
  calls: number;
  perMs: number;
}

type OnChange = 'fail' | 'recompute' | 'keep';

export interface MemoSpec {
  name: string;
  /** The id of a parcel. */
  key: string | undefined;
  version: string | undefined;
  onChange: OnChange;
  /** The id of the resource that holds the checkpointer. */
  checkpointer: string;
}

/** `onError` can be left out, since no later run finds a partition that holds one of its results. */
export const CALL_FIELDS: Descriptor<Calls>['fields'] = {
  code: 'function',
  size: 'setting',
  concurrency: 'ignored',
  retries: 'ignored',
  rate: 'ignored',
  timeoutMs: 'ignored',
  maxCalls: 'ignored',
  retryIf: 'ignored',
  onError: 'ignored',
  memo: 'ignored',
};
