import type { Batch, BlockCodec, BlockWriter } from '../codec/block-codec.js';
import { byteLength } from '../codec/bytes.js';
import { Compactor } from '../memory/compact.js';
import { MutationCheck } from '../memory/mutation-check.js';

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

/** Joins neighbouring batches, given the size of each. */
function joinInRuns(batches: Batch[], sizes: number[]): Batch[] {
  const joined: Batch[] = [];
  for (let from = 0, to = 0; from < batches.length; from = to) {
    let bytes = sizes[to++];
    while (to - from < MAX_RUN && bytes + sizes[to] <= READ_BATCH_BYTES) bytes += sizes[to++];
    joined.push(([] as Batch).concat(...batches.slice(from, to)));
  }
  return joined;
}

export function holdObjects(codec: BlockCodec): HeldBlock {
  let batches: Batch[] = [];
  const sizes: number[] = [];
  const check = new MutationCheck();
  let compactor: Compactor | undefined = new Compactor();
  return {
    add(batch) {
      const size = compactor?.compact(batch) ?? 0;
      check.watch(batch);
      batches.push(batch);
      sizes.push(size);
      return size;
    },
    seal() {
      compactor = undefined;
      batches = joinInRuns(batches, sizes.splice(0));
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
