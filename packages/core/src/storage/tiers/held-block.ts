import type { Batch, BlockCodec } from '../../codec/block-codec.js';
import { byteLength } from '../../codec/bytes.js';
import type { Rows } from '../../columns/column-rows.js';
import type { Decoder } from '../../columns/decoders.js';
import { Compactor } from '../../memory/compact.js';
import { MutationCheck } from '../../memory/mutation-check.js';
import { ignore, streamOf } from '../../support/async.js';
import type { Chunks } from './tier.js';

/** A block in memory: as batches of records, or as chunks of bytes. */
export interface HeldBlock<Part> {
  /** Takes one more part, and returns the bytes that it needs. */
  add(part: Part): number;
  /** Call after the last part. */
  seal(): void;
  /** Whether a user's function has changed its records. */
  hasChanged(): boolean;
  read<T extends Rows>(decode: Decoder<T>): AsyncIterable<T | Batch>;
  /** The sealed block as bytes. */
  chunks(): Iterable<Uint8Array>;
  /** Gives up the parts so far, one by one, so that each can be freed once it has been stored elsewhere. */
  takeParts(): Iterable<Part>;
}

/** Reading objects is so quick that handing on many small batches would double the time, so they are joined. */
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

export function holdObjects(codec: BlockCodec): HeldBlock<Batch> {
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
    },
    hasChanged: () => check.hasChanged(),
    read: () => streamOf(batches),
    *chunks() {
      const writer = codec.writer();
      for (const batch of batches) yield* writer.add([batch]).take();
      yield* writer.end();
    },
    *takeParts() {
      for (let batch = batches.shift(); batch; batch = batches.shift()) yield batch;
    },
  };
}

export function holdBytes(codec: BlockCodec): HeldBlock<Chunks> {
  const chunks: Uint8Array[] = [];
  return {
    add(more) {
      chunks.push(...more);
      return byteLength(more);
    },
    seal: ignore,
    hasChanged: () => false,
    read: (decode) => decode(codec, chunks, true),
    chunks: () => chunks,
    takeParts: () => chunks.splice(0).map((chunk) => [chunk]),
  };
}
