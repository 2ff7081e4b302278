import type { Batch, BlockCodec, BlockWriter } from '../codec/block-codec.js';
import { byteLength } from '../codec/bytes.js';
import { Compactor } from '../memory/compact.js';
import { MutationCheck } from '../memory/mutation-check.js';
import { indices } from '../support/shares.js';

/** A block's records in memory, in the form that its level asks for. */
export interface HeldBlock {
  /** Takes one more batch, and returns the bytes that it needs. */
  add(batch: Batch): number;
  /** Returns the bytes that ending it needs. */
  seal(): number;
  /** Whether a user's function has changed its records. */
  hasChanged(): boolean;
  batches(): Iterable<Batch> | AsyncIterable<Batch>;
  /** The sealed block as bytes. */
  chunks(): Iterable<Uint8Array>;
  /** Gives up what is held so far as the start of a block, which `writer` goes on with. */
  surrender(): { chunks: Iterable<Uint8Array>; writer: BlockWriter };
}

/** Reading objects is so quick that passing small batches along would take as long. */
const READ_BATCH_BYTES = 2 * 1024 * 1024;
const MAX_RUN = 16;

function joinInRuns(batches: Batch[], wanted: number): Batch[] {
  const run = Math.min(MAX_RUN, wanted);
  if (!(run > 1)) return batches;
  return indices(Math.ceil(batches.length / run)).map((index) =>
    ([] as Batch).concat(...batches.slice(index * run, (index + 1) * run)),
  );
}

export function holdObjects(codec: BlockCodec): HeldBlock {
  let batches: Batch[] = [];
  let bytes = 0;
  const check = new MutationCheck();
  let compactor: Compactor | undefined = new Compactor();
  return {
    add(batch) {
      const size = compactor?.compact(batch) ?? 0;
      check.watch(batch);
      batches.push(batch);
      bytes += size;
      return size;
    },
    seal() {
      compactor = undefined;
      batches = joinInRuns(batches, Math.floor((batches.length * READ_BATCH_BYTES) / bytes));
      return 0;
    },
    hasChanged: () => check.hasChanged(),
    batches: () => batches,
    *chunks() {
      const writer = codec.writer();
      for (const batch of batches) yield* writer.add([batch]).take();
      yield* writer.end();
    },
    surrender() {
      const writer = codec.writer();
      function* chunks(): Generator<Uint8Array> {
        for (let batch = batches.shift(); batch; batch = batches.shift()) yield* writer.add([batch]).take();
      }
      return { chunks: chunks(), writer };
    },
  };
}

export function holdBytes(codec: BlockCodec): HeldBlock {
  const writer = codec.writer();
  const chunks: Uint8Array[] = [];
  const keep = (more: Uint8Array[]): number => {
    chunks.push(...more);
    return byteLength(more);
  };
  return {
    add: (batch) => keep(writer.add([batch]).take()),
    seal: () => keep(writer.end()),
    hasChanged: () => false,
    batches: () => codec.batches(chunks),
    chunks: () => chunks,
    surrender: () => ({ chunks: chunks.splice(0), writer }),
  };
}
