// Hashing, copying and encoding happen everywhere, so they ask here for the types, and are not handed them. Several
// contexts may share a thread, and each must see only its own: a hash that changed as another started would split a key.
import { AsyncLocalStorage } from 'node:async_hooks';
import { NO_TYPES, type RecordTypes } from './record-types.js';

let current: RecordTypes | undefined;
/** Made only once an inline executor has types, since tracking asynchronous calls slows every promise on Node 20. */
let ofTask: AsyncLocalStorage<RecordTypes> | undefined;
let runningTasks = 0;

/** The types of the context whose work is running. */
export function typesInUse(): RecordTypes {
  return current ?? ofTask?.getStore() ?? NO_TYPES;
}

/** For work that does not wait. */
export function withTypes<T>(types: RecordTypes, run: () => T): T {
  const outer = current;
  current = types;
  try {
    return run();
  } finally {
    current = outer;
  }
}

/** For an executor that has its thread to itself. */
export function useTypesInThread(types: RecordTypes): void {
  current = types;
}

/** For a task that shares its thread. */
export function withTypesInTask<T>(types: RecordTypes, run: () => Promise<T>): Promise<T> {
  if (!ofTask && types.all.length === 0) return run();
  ofTask ??= new AsyncLocalStorage();
  runningTasks++;
  return ofTask.run(types, run).finally(() => {
    if (--runningTasks === 0) ofTask?.disable();
  });
}

/** What `encode` gives for an instance of one of the types in use, and `undefined` for any other object. */
export function encodedForm(value: object): unknown {
  const types = typesInUse();
  const type = types.of(value);
  return type && types.encode(type, value);
}
