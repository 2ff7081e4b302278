import { BATCH_SIZE, type BlockCodec, type BlockWriter, type Table } from '../codec/block-codec.js';
import { byteLength } from '../codec/bytes.js';
import { estimateSize } from '../memory/estimate.js';
import type { WorkingMemory } from '../memory/working-memory.js';
import type { Scratch, ScratchBlock } from './scratch.js';

/** What a sort or an aggregation needs from its task. */
export interface Workspace {
  newMemory(): WorkingMemory;
  newSpillFile(): SpillFile;
  /** Lets the executor answer messages. Rejects if the task is cancelled. */
  pause(): Promise<void>;
}

/** A merge holds one piece of each of its files. */
const PIECE_BYTES = 512 * 1024;

/** Rows that did not fit in memory: written once, then read once. */
export class SpillFile {
  bytesWritten = 0;
  readonly #scratch: Scratch;
  readonly #codec: BlockCodec;
  readonly #pieces: ScratchBlock[] = [];
  #writer: BlockWriter;
  #chunks: Uint8Array[] = [];

  constructor(scratch: Scratch, codec: BlockCodec) {
    this.#scratch = scratch;
    this.#codec = codec;
    this.#writer = codec.writer();
  }

  async append(table: Table): Promise<void> {
    const count = table[0].length;
    const step = Math.min(BATCH_SIZE, Math.ceil((count * PIECE_BYTES) / estimateSize(table)));
    for (let at = 0; at < count; at += step) {
      this.#chunks.push(...this.#writer.add(table.map((column) => column.slice(at, at + step))).take());
      if (byteLength(this.#chunks) >= PIECE_BYTES) await this.flush();
    }
  }

  /** Writes out what is still in memory. */
  async flush(): Promise<void> {
    if (this.#chunks.length === 0) return;
    const chunks = [...this.#chunks, ...this.#writer.end()];
    this.#chunks = [];
    this.#writer = this.#codec.writer();
    this.#pieces.push(await this.#scratch.put('spill', chunks));
    this.bytesWritten += byteLength(chunks);
  }

  /** Frees each piece as it is read. */
  async *read(): AsyncGenerator<Table> {
    await this.flush();
    while (this.#pieces.length > 0) {
      const chunks = await this.#scratch.get(this.#pieces[0]);
      const piece = this.#pieces.shift();
      if (piece) await this.#scratch.delete(piece);
      yield* this.#codec.tables(chunks);
    }
  }

  async discard(): Promise<void> {
    for (const piece of this.#pieces.splice(0)) await this.#scratch.delete(piece);
  }
}
