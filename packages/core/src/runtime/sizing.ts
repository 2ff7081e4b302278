import { availableParallelism, totalmem } from 'node:os';
import { cpuQuota } from './cpu-quota.js';
import type { Application } from './runtime.js';

type AskedSizes = Pick<Application, 'maxMemory' | 'heapBytes'>;

const MIB = 1024 * 1024;
/** Leaves room for each heap's garbage, and for the rest of the machine. */
const BUDGET_SHARE = 0.3;
/** V8 lets a heap of 1 GiB or more grow to four times its live size between collections, and a smaller one to twice. */
const USUAL_HEAP = 1000 * MIB;
/**
 * V8 collects garbage by its heap's limit and not by the container's, so larger heaps get the process killed. The rest
 * is for young generations, the driver, and serialized blocks, which lie outside the heaps.
 */
const CONTAINER_HEAP_SHARE = 0.55;
/** By default, a container gets fewer threads rather than heaps smaller than this. */
const HEAP_WORTH_A_THREAD = 256 * MIB;
/** For a container that is too small for the threads that were asked for. */
const LEAST_HEAP = 128 * MIB;

/** A thread for each core that this process may keep busy, or as many as its container's memory holds. */
export function defaultThreads(asked: AskedSizes = {}): number {
  const heapBytes = asked.heapBytes ?? Math.max(HEAP_WORTH_A_THREAD, leastHeapFor(asked));
  const byMemory = Math.floor((containerMemory() * CONTAINER_HEAP_SHARE) / heapBytes);
  return Math.max(1, Math.min(availableParallelism(), Math.ceil(cpuQuota()), byMemory));
}

/** The budget and the heap of each of `executors` executors on this machine. */
export function sizeExecutors(asked: AskedSizes, executors: number): { maxMemory: number; heapBytes: number } {
  const container = containerMemory();
  const byDefault = Math.min(
    (Math.min(totalmem(), container) * BUDGET_SHARE) / executors,
    (asked.heapBytes ?? Number.POSITIVE_INFINITY) / 2,
  );
  const maxMemory = asked.maxMemory ?? Math.floor(byDefault);
  const roomyHeap = Math.max(USUAL_HEAP, maxMemory * 1.5 + 512 * MIB);
  const fittingHeap = Math.max(leastHeapFor(asked), Math.floor((container * CONTAINER_HEAP_SHARE) / executors));
  return { maxMemory, heapBytes: asked.heapBytes ?? Math.min(roomyHeap, fittingHeap) };
}

/** A heap must hold the budget that was asked for, whether the container does or not. */
function leastHeapFor({ maxMemory = 0 }: AskedSizes): number {
  return LEAST_HEAP + maxMemory * 1.5;
}

/** `Infinity` without a limit, which Node reports as nothing, as 0 or as a huge number. */
function containerMemory(): number {
  const limit = process.constrainedMemory();
  return limit && limit < totalmem() ? limit : Number.POSITIVE_INFINITY;
}
