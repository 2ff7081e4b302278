import type { BlockCodec, BlockWriter, Table } from '../codec/block-codec.js';
import { byteLength } from '../codec/bytes.js';
import { cutBySize, Meter } from '../memory/meter.js';
import { throughOutages } from '../storage/outages.js';
import { type Scratch, type ScratchBlock, SHUFFLE_PATIENCE_MS } from '../storage/scratch.js';
import type { WorkingMemory } from '../storage/working-memory.js';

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
    // Each piece is written whole, so a part that rows share counts again in the next table.
    for (const rows of cutBySize(table, new Meter(), PIECE_BYTES)) {
      this.#chunks.push(...this.#writer.add(rows).take());
      if (byteLength(this.#chunks) >= PIECE_BYTES) await this.flush();
    }
  }

  /** Writes out what is still in memory. */
  async flush(): Promise<void> {
    if (this.#chunks.length === 0) return;
    const chunks = [...this.#chunks, ...this.#writer.end()];
    this.#chunks = [];
    this.#writer = this.#codec.writer();
    this.#pieces.push(await throughOutages(SHUFFLE_PATIENCE_MS, () => this.#scratch.put('spill', chunks)));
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
