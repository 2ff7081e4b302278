import { concat } from '../../codec/bytes.js';
import { framesIn } from '../../codec/frames.js';
import type { Driver } from '../../driver/driver.js';
import { HASH_PARTITIONER } from '../../keys/hash.js';
import { cutBySize, MAX_BATCH_BYTES, Meter } from '../../memory/meter.js';
import type { NodeDefinition, Resource } from '../../plan/node.js';
import { digestOfSlice } from '../../reuse/fingerprints.js';
import type { Scheduler } from '../../scheduler/scheduler.js';
import { checkText, invalid } from '../../support/check.js';
import { asStoreError } from '../../support/errors.js';
import { DEFAULT_PARALLELISM, indices, shareStart } from '../../support/shares.js';
import { Call, checkPartitions, type Plan } from '../plan.js';

const MAX_FRAME_BYTES = 4 * MAX_BATCH_BYTES;
const NO_RECORDS: Resource = { id: '', payload: undefined, handles: [] };

/** The records are copied now, so that later changes to them cannot reach a recomputed partition. */
export function parallelize(scheduler: Scheduler, items: Iterable<unknown>, wanted: number | undefined): Plan {
  const call = new Call(scheduler, 'parallelize');
  if (typeof Object(items)[Symbol.iterator] !== 'function')
    throw invalid('The argument of parallelize()', 'an array or another iterable', items);
  const records = Array.isArray(items) ? items : [...items];
  const partitions = checkPartitions(wanted) ?? defaultPartitions(records.length);
  const resources = indices(partitions).map((index) => {
    const slice = records.slice(
      shareStart(records.length, partitions, index),
      shareStart(records.length, partitions, index + 1),
    );
    return slice.length === 0 ? NO_RECORDS : packSlice(scheduler.driver, slice);
  });
  return call.add([], { operator: { kind: 'parallelize' }, partitions, resources });
}

/** A task decodes one batch at a time, so a slice of large records is encoded again, in smaller batches. */
function packSlice({ catalog, codec }: Driver, records: unknown[]): Resource {
  const block = codec.encode(records);
  const fits =
    block.length <= MAX_FRAME_BYTES || framesIn(block).every(({ payload }) => payload.length <= MAX_FRAME_BYTES);
  if (fits) return catalog.addBytes(block);
  const writer = codec.writer();
  for (const batch of cutBySize([records], new Meter())) writer.add(batch);
  return Object.assign(catalog.addBytes(concat(writer.end())), { inputDigest: digestOfSlice(block) });
}

export function range(
  scheduler: Scheduler,
  first: number,
  last: number | undefined,
  step: number,
  wanted: number | undefined,
): Plan {
  const call = new Call(scheduler, 'range');
  const [start, end] = last === undefined ? [0, first] : [first, last];
  for (const [name, value] of Object.entries({ start, end, step })) {
    if (typeof value !== 'number' || !(Math.abs(value) <= Number.MAX_SAFE_INTEGER))
      throw invalid(`The ${name} of range()`, 'a finite number', value);
  }
  const count = Math.max(0, Math.ceil((end - start) / step));
  if (step === 0 || !Number.isSafeInteger(count)) throw invalid('The step of range()', 'further from zero', step);
  return call.add([], {
    operator: { kind: 'range', start, step, count },
    partitions: checkPartitions(wanted) ?? defaultPartitions(count),
  });
}

function defaultPartitions(records: number): number {
  return Math.max(1, Math.min(records, DEFAULT_PARALLELISM));
}

/** The manifest is loaded by the first job, so that this stays lazy like every other source. */
export function checkpointFile(scheduler: Scheduler, location: string): Plan {
  const call = new Call(scheduler, 'checkpointFile');
  const { store, resourceId } = scheduler.driver.checkpointLocations.current;
  const operator = {
    kind: 'checkpoint' as const,
    checkpointer: resourceId,
    location: checkText('The location of a checkpoint', location),
    receipts: [],
  };
  const load = async (): Promise<Partial<NodeDefinition>> => {
    const {
      partitions: receipts,
      partitioner,
      imports,
    } = await store.load(location).catch((error) => {
      throw asStoreError(error);
    });
    return {
      operator: { ...operator, receipts, imports },
      partitions: receipts.length,
      hashed: partitioner === HASH_PARTITIONER,
    };
  };
  return call.add([], { operator, partitions: Number.NaN, load });
}
