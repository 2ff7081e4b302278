import { isMock } from '../../closures/mocks.js';
import { usesThis } from '../../closures/signature.js';
import { concat } from '../../codec/bytes.js';
import { framesIn } from '../../codec/frames.js';
import type { Source } from '../../contracts/source.js';
import type { Engine } from '../../engine/engine.js';
import { HASH_PARTITIONER } from '../../keys/hash.js';
import { cutBySize, MAX_BATCH_BYTES, Meter } from '../../memory/meter.js';
import { digestOfSlice, type Slice } from '../../operators/source.js';
import type { NodeDefinition } from '../../plan/node.js';
import { SourceInput } from '../../sources/source-input.js';
import { checkText, invalid } from '../../support/check.js';
import { asStoreError } from '../../support/errors.js';
import { indices, shareStart } from '../../support/shares.js';
import { Call, checkPartitions, type Plan } from '../plan.js';

const MAX_FRAME_BYTES = 4 * MAX_BATCH_BYTES;

/** The records are copied now, so that later changes to them cannot reach a recomputed partition. */
export function parallelize(engine: Engine, items: Iterable<unknown>, wanted: number | undefined): Plan {
  const call = new Call(engine, 'parallelize');
  if (typeof Object(items)[Symbol.iterator] !== 'function')
    throw invalid('The argument of parallelize()', 'an array or another iterable', items);
  const records = Array.isArray(items) ? items : [...items];
  const { partitions, partitionCounter } = partitionsFor(engine, records.length, wanted);
  const slices = indices(partitions).map((index) => {
    const slice = records.slice(
      shareStart(records.length, partitions, index),
      shareStart(records.length, partitions, index + 1),
    );
    return slice.length === 0 ? undefined : packSlice(engine, slice);
  });
  return call.add([], { operator: { kind: 'parallelize', slices }, partitionCounter });
}

/** A task decodes one batch at a time, so a slice of large records is encoded again, in smaller batches. */
function packSlice({ catalog, codec }: Engine, records: unknown[]): Slice {
  const block = codec.encode(records);
  const fits =
    block.length <= MAX_FRAME_BYTES || framesIn(block).every(({ payload }) => payload.length <= MAX_FRAME_BYTES);
  if (fits) return { resource: catalog.addBytes(block) };
  const writer = codec.writer(1);
  for (const batch of cutBySize([records], new Meter())) writer.add(batch);
  return { resource: catalog.addBytes(concat(writer.end())), digest: digestOfSlice(block) };
}

export function range(
  engine: Engine,
  first: number,
  last: number | undefined,
  step: number,
  wanted: number | undefined,
): Plan {
  const call = new Call(engine, 'range');
  const [start, end] = last === undefined ? [0, first] : [first, last];
  for (const [name, value] of Object.entries({ start, end, step })) {
    if (typeof value !== 'number' || !(Math.abs(value) <= Number.MAX_SAFE_INTEGER))
      throw invalid(`The ${name} of range()`, 'a finite number', value);
  }
  const count = Math.max(0, Math.ceil((end - start) / step));
  if (step === 0 || !Number.isSafeInteger(count)) throw invalid('The step of range()', 'further from zero', step);
  return call.add([], {
    operator: { kind: 'range', start, step, count },
    ...partitionsFor(engine, count, wanted),
  });
}

function partitionsFor(
  { defaultParallelism }: Engine,
  records: number,
  wanted: number | undefined,
): Pick<NodeDefinition, 'partitionCounter'> & { partitions: number } {
  const given = checkPartitions(wanted);
  const partitionCounter = (parallelism: number): number => Math.max(1, Math.min(records, parallelism));
  return given ? { partitions: given } : { partitions: partitionCounter(defaultParallelism), partitionCounter };
}

export function readSource(engine: Engine, source: Source): Plan {
  const call = new Call(engine, 'source');
  const input = new SourceInput(source, engine.codec);
  // The rest of a source often holds what cannot travel, such as a connection. So it goes along only if `read` asks for it.
  const resource = call.pack(usesThis(source.read) || isMock(source.read) ? source : { read: source.read }, 'source');
  const plan = call.add([], {
    operator: { kind: 'source', name: input.name, input, code: resource.id },
    resources: [resource],
  });
  plan.node.name = input.name;
  return plan;
}

/** The manifest is loaded by the first job, so that this stays lazy like every other source. */
export function checkpointFile(engine: Engine, location: string): Plan {
  const call = new Call(engine, 'checkpointFile');
  const { store, resourceId } = engine.checkpointLocations.current;
  const operator = {
    kind: 'checkpoint' as const,
    checkpointer: resourceId,
    location: checkText('The location of a checkpoint', location),
    receipts: [],
    hashed: false,
  };
  const load = async (): Promise<Pick<NodeDefinition, 'operator' | 'partitions'>> => {
    const {
      partitions: receipts,
      partitioner,
      imports,
    } = await store.load(location).catch((error) => {
      throw asStoreError(error);
    });
    return {
      operator: { ...operator, receipts, imports, hashed: partitioner === HASH_PARTITIONER },
      partitions: receipts.length,
    };
  };
  return call.add([], { operator, load });
}
