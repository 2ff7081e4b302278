import type { Serializer } from '../contracts/serializer.js';
import { AfterglowError, messageOf } from '../support/errors.js';
import { alignedCopy } from './aligned-copy.js';
import { asBuffer, ByteReader, ByteWriter, concat, damaged } from './bytes.js';
import { readColumn } from './column-reader.js';
import { writeColumn } from './column-writer.js';
import { type Chunks, type Frame, FrameKind, FrameWriter, readFrames } from './frames.js';
import type { Class } from './objects.js';
import { joinTuples, splitTuples } from './shapes.js';
import { Unencodable } from './value-format.js';

export const BATCH_SIZE = 1024;

export type Batch = unknown[];
export type Batches = AsyncIterable<Batch>;

/** Columns of equal length: one of records, or for a shuffle one of keys and one of values. */
export type Table = unknown[][];

/** Lets a block carry the classes of its records. */
export interface ClassCatalog {
  /** Throws `Unencodable` if instances of `type` cannot be stored. */
  describe(type: Class): { key: string; definition: Uint8Array };
  load(definition: Uint8Array): Promise<{ key: string; type: Class }>;
}

export interface EncodedTable {
  count: number;
  payload: Uint8Array;
  definitions: Map<string, Uint8Array>;
}

/** In place of the number of columns: keys and values are in one column of pairs. */
const PAIRS = 0;

/** Reused by every encoding in this thread. An encoding that starts inside another, from a getter, makes its own. */
let scratch: ByteWriter | undefined;
const MAX_SCRATCH = 2 ** 24;

/** Turns records into blocks and back. */
export class BlockCodec {
  readonly #classes: ClassCatalog;
  readonly #serializer: Serializer | undefined;

  constructor(classes: ClassCatalog, serializer?: Serializer) {
    this.#classes = classes;
    this.#serializer = serializer;
  }

  encodeTable(table: Table): EncodedTable {
    if (!this.#serializer) return this.#encodeColumns(table, true, (bytes) => concat([bytes]));
    return { count: table[0].length, payload: serialize(this.#serializer, table[0]), definitions: new Map() };
  }

  /** For a shuffle, which soon copies the bytes into a page. With `keepsPairs`, an object in both key and value stays shared. */
  encodePairs(table: Table, keepsPairs: boolean): EncodedTable {
    return this.#encodeColumns(table, keepsPairs, alignedCopy);
  }

  /** Decodes tables of the built-in encoding, once it has been given the classes that they use. */
  tableReader(): { define(definition: Uint8Array): Promise<void>; read(frame: Frame): Table } {
    const classes = new Map<string, Class>();
    return {
      define: async (definition) => {
        const { key, type } = await this.#classes.load(definition);
        classes.set(key, type);
      },
      read: ({ payload, count }) => decodeColumns(payload, count, classes),
    };
  }

  writer(): BlockWriter {
    return new BlockWriter(this, this.#serializer?.name);
  }

  /** A whole block, in a buffer of its own. */
  encode(records: Batch): Uint8Array {
    const writer = this.writer();
    for (let at = 0; at < records.length; at += BATCH_SIZE) writer.add([records.slice(at, at + BATCH_SIZE)]);
    return concat(writer.end());
  }

  /** The definitions of the block's classes are added to `definitions`. */
  async *tables(chunks: Chunks, definitions?: Uint8Array[]): AsyncGenerator<Table> {
    const reader = this.tableReader();
    let serializer: Serializer | undefined;
    for await (const frame of readFrames(chunks)) {
      const { kind, count, payload } = frame;
      if (kind === FrameKind.serializer) serializer = this.#serializerNamed(asBuffer(payload).toString());
      else if (kind === FrameKind.definition) {
        await reader.define(payload);
        definitions?.push(payload);
      } else yield serializer ? [deserialize(serializer, payload, count)] : reader.read(frame);
    }
  }

  async *batches(chunks: Chunks, definitions?: Uint8Array[]): AsyncGenerator<Batch> {
    for await (const [records] of this.tables(chunks, definitions)) yield records;
  }

  async decode(bytes: Uint8Array): Promise<Batch> {
    const records: Batch = [];
    for await (const [batch] of this.tables([bytes])) for (const record of batch) records.push(record);
    return records;
  }

  /** For a block that the engine made of one value of type `T`. */
  async decodeOne<T = unknown>(bytes: Uint8Array): Promise<T> {
    const [value] = await this.decode(bytes);
    return value as T;
  }

  #encodeColumns(table: Table, keepsPairs: boolean, copy: (bytes: Uint8Array) => Uint8Array): EncodedTable {
    const definitions = new Map<string, Uint8Array>();
    const classKey = (type: Class): string => {
      const { key, definition } = this.#classes.describe(type);
      definitions.set(key, definition);
      return key;
    };
    const out = scratch ?? new ByteWriter();
    scratch = undefined;
    out.length = 0;
    try {
      const asPairs =
        keepsPairs && table.length === 2 && table[0].some((key) => typeof key === 'object' && key !== null);
      out.count(asPairs ? PAIRS : table.length);
      for (const column of asPairs ? [joinTuples(table, table[0].length)] : table)
        writeColumn(out, column, { classKey });
      return { count: table[0].length, payload: copy(out.view()), definitions };
    } catch (error) {
      if (!(error instanceof Unencodable)) throw error;
      const remedy = error.remedy ?? 'Leave it out of the record, or turn it into plain data with map() first.';
      throw new AfterglowError(
        'NOT_STORABLE',
        `Cannot store or send record${error.path}: it is ${error.message}. ${remedy}`,
      );
    } finally {
      if (out.length < MAX_SCRATCH) scratch = out;
    }
  }

  #serializerNamed(name: string): Serializer {
    if (this.#serializer?.name === name) return this.#serializer;
    throw new AfterglowError(
      'FORMAT_UNSUPPORTED',
      `This block was written by the serializer "${name}". Pass that serializer to createContext to read it.`,
    );
  }
}

export class BlockWriter {
  /** The definitions of the classes that it has met so far, by key. */
  readonly definitions = new Map<string, Uint8Array>();
  readonly #codec: BlockCodec;
  readonly #frames = new FrameWriter();

  constructor(codec: BlockCodec, serializerName: string | undefined) {
    this.#codec = codec;
    if (serializerName)
      this.#frames.add({ kind: FrameKind.serializer, count: 0, payload: Buffer.from(serializerName) });
  }

  add(table: Table): this {
    if (table[0].length === 0) return this;
    const { count, payload, definitions } = this.#codec.encodeTable(table);
    for (const [key, definition] of definitions) {
      if (!this.definitions.has(key)) this.#frames.add({ kind: FrameKind.definition, count: 0, payload: definition });
      this.definitions.set(key, definition);
    }
    this.#frames.add({ kind: FrameKind.records, count, payload });
    return this;
  }

  /** Hands over the bytes written since the last call. */
  take(): Uint8Array[] {
    return this.#frames.take();
  }

  /** Ends the block, and hands over the bytes not yet taken. */
  end(): Uint8Array[] {
    this.#frames.end();
    return this.take();
  }
}

function decodeColumns(payload: Uint8Array, count: number, classes: Map<string, Class>): Table {
  const input = new ByteReader(payload);
  const table: Table = [];
  try {
    const width = input.count();
    const read = (): unknown[] => readColumn(input, count, (key) => classes.get(key));
    if (width === PAIRS) return splitTuples(read(), 2);
    for (let left = width; left > 0; left--) table.push(read());
  } catch (error) {
    throw error instanceof AfterglowError ? error : damaged(messageOf(error));
  }
  return table;
}

/** The batch and the bytes are copied, since a serializer may change the batch or reuse its buffer. */
function serialize(serializer: Serializer, records: Batch): Uint8Array {
  try {
    const bytes = serializer.encode(records.slice());
    if (!(bytes instanceof Uint8Array)) throw new TypeError('encode must return a Uint8Array');
    return concat([bytes]);
  } catch (cause) {
    throw serializerFailed(serializer, 'encode', cause);
  }
}

function deserialize(serializer: Serializer, payload: Uint8Array, count: number): Batch {
  try {
    const records = serializer.decode(concat([payload]));
    if (!Array.isArray(records) || records.length !== count) throw new TypeError(`decode must return ${count} records`);
    return records;
  } catch (cause) {
    throw serializerFailed(serializer, 'decode', cause);
  }
}

function serializerFailed({ name }: Serializer, verb: string, cause: unknown): AfterglowError {
  const message = `The serializer "${name}" could not ${verb} a batch: ${messageOf(cause)}. Fix it, or use the built-in one.`;
  return new AfterglowError('NOT_STORABLE', message, { cause });
}
