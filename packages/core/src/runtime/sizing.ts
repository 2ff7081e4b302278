import { totalmem } from 'node:os';
import type { Application } from './runtime.js';

const MIB = 1024 * 1024;
/** Leaves room for each heap's garbage, and for the rest of the machine. */
const BUDGET_SHARE = 0.3;
/** V8 lets a heap of 1 GiB or more grow to four times its live size between collections, and a smaller one to twice. */
const LEAST_HEAP = 1000 * MIB;

/** The budget and the heap of each of `executors` executors on this machine. */
export function sizeExecutors(
  application: Pick<Application, 'maxMemory' | 'heapBytes'>,
  executors: number,
): { maxMemory: number; heapBytes: number } {
  const machine = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  const byDefault = Math.min(
    (machine * BUDGET_SHARE) / executors,
    (application.heapBytes ?? Number.POSITIVE_INFINITY) / 2,
  );
  const maxMemory = application.maxMemory ?? Math.floor(byDefault);
  return { maxMemory, heapBytes: application.heapBytes ?? Math.max(LEAST_HEAP, maxMemory * 1.5 + 512 * MIB) };
}
