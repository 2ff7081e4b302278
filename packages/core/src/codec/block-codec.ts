import type { Serializer } from '../contracts/serializer.js';
import { AfterglowError, messageOf } from '../support/errors.js';
import { asBuffer, asDamage, ByteReader, ByteWriter, concat } from './bytes.js';
import { readColumn } from './column-reader.js';
import { writeColumn } from './column-writer.js';
import { type Directory, DirectoryWriter } from './directory.js';
import { type BlockVersion, type Chunks, type Frame, FrameKind, FrameWriter, readFrames } from './frames.js';
import { holdsTyped } from './holds-typed.js';
import { explain } from './missing-type.js';
import type { Class } from './objects.js';
import type { CheckedType, RecordTypes } from './record-types.js';
import { joinTuples, splitTuples } from './shapes.js';
import { changedType, typeFrame } from './type-frames.js';
import { withTypes } from './types-in-use.js';
import { type Resolver, Unencodable } from './value-format.js';

export const BATCH_SIZE = 1024;

export type Batch = unknown[];
export type Batches = AsyncIterable<Batch>;

/** Columns of equal length: one of records, or for a shuffle one of keys and one of values. */
export type Table = unknown[][];

/** The same, where a column of numbers may be a typed array. */
type Columns = (unknown[] | Float64Array)[];

/** Lets a block carry the classes of its records. */
export interface ClassCatalog {
  readonly types: RecordTypes;
  packageOfClass(type: Class): string | undefined;
  /** Throws `Unencodable` if instances of `type` cannot be stored. */
  describe(type: Class): { key: string; definition: Uint8Array };
  load(definition: Uint8Array): Promise<{ key: string; type: Class }>;
}

export interface EncodedTable {
  count: number;
  payload: Uint8Array;
  definitions: Map<string, Uint8Array>;
}

interface EncodedBatch extends EncodedTable {
  types: Set<CheckedType>;
  isSerialized?: boolean;
}

/** One batch of a block, not yet decoded. */
export interface StoredTable {
  count: number;
  /** Absent unless its columns can be read one by one. */
  directory: Directory | undefined;
  resolve: Resolver;
  decode(): Table;
}

/** Hears of each batch that was stored before the type with this name was added or changed. */
export type OnOutdated = (name: string, records: () => Batch) => void;

/** In place of the number of columns: keys and values are in one column of pairs. */
const PAIRS = 0;

/** Reused by every encoding in this thread. An encoding that starts inside another, from a getter, makes its own. */
let scratch: ByteWriter | undefined;
const MAX_SCRATCH = 2 ** 24;

/** Turns records into blocks and back. */
export class BlockCodec {
  readonly #classes: ClassCatalog;
  readonly #serializer: Serializer | undefined;
  readonly #onOutdated: OnOutdated | undefined;

  constructor(classes: ClassCatalog, serializer?: Serializer, onOutdated?: OnOutdated) {
    this.#classes = classes;
    this.#serializer = serializer;
    this.#onOutdated = onOutdated;
  }

  get types(): RecordTypes {
    return this.#classes.types;
  }

  /** The same codec, for the blocks of an earlier run. */
  watchingTypes(onOutdated: OnOutdated): BlockCodec {
    return new BlockCodec(this.#classes, this.#serializer, onOutdated);
  }

  encodeTable(table: Table, version: BlockVersion): EncodedBatch {
    const directory = version > 1 ? new DirectoryWriter() : undefined;
    const copy = (bytes: Uint8Array): Uint8Array => directory?.before(bytes) ?? concat([bytes]);
    directory?.open(0);
    // A serializer knows nothing of types, and might drop what only their `encode` can reach.
    if (!this.#serializer || holdsTyped(table[0], this.types)) return this.#encodeColumns(table, true, copy, directory);
    const payload = copy(serialize(this.#serializer, table[0]));
    return { count: table[0].length, payload, definitions: new Map(), types: new Set(), isSerialized: true };
  }

  /** For a shuffle, which has its own room to `copy` the bytes to. With `keepsPairs`, an object in both key and value stays shared. */
  encodePairs(table: Columns, keepsPairs: boolean, copy: (bytes: Uint8Array) => Uint8Array): EncodedTable {
    return this.#encodeColumns(table, keepsPairs, copy);
  }

  /** Decodes tables of the built-in encoding, once it has been given the classes that they use. */
  tableReader(): { define(definition: Uint8Array): Promise<Class>; resolve: Resolver; read(frame: Frame): Table } {
    const classes = new Map<string, Class>();
    const resolve: Resolver = (key) => classes.get(key);
    return {
      define: async (definition) => {
        const { key, type } = await this.#classes.load(definition);
        classes.set(key, type);
        return type;
      },
      resolve,
      read: (frame) => withTypes(this.types, () => decodeColumns(contentOf(frame), frame.count, resolve)),
    };
  }

  writer(version: BlockVersion = 2): BlockWriter {
    return new BlockWriter(this, this.#serializer?.name, version);
  }

  /** A whole block, in a buffer of its own. It is of version 1, because stored fingerprints digest such blocks. */
  encode(records: Batch): Uint8Array {
    const writer = this.writer(1);
    for (let at = 0; at < records.length; at += BATCH_SIZE) writer.add([records.slice(at, at + BATCH_SIZE)]);
    return concat(writer.end());
  }

  /** The definitions of the block's classes are added to `definitions`. */
  async *storedTables(chunks: Chunks, definitions?: Uint8Array[]): AsyncGenerator<StoredTable> {
    const { define, resolve, read } = this.tableReader();
    let serializer: Serializer | undefined;
    let outdated: CheckedType | undefined;
    const decode = (frame: Frame): Table =>
      serializer ? [deserialize(serializer, contentOf(frame), frame.count)] : read(frame);
    for await (const frame of readFrames(chunks)) {
      const { kind, count, payload, directory } = frame;
      if (kind === FrameKind.serializer) serializer = this.#serializerNamed(asBuffer(payload).toString());
      else if (kind === FrameKind.type) outdated = changedType(payload, this.types) ?? outdated;
      else if (kind === FrameKind.definition) {
        // Instances that were stored by their fields were also put in partitions by those.
        outdated = this.types.nearest((await define(payload)).prototype) ?? outdated;
        definitions?.push(payload);
      } else {
        if (outdated) this.#onOutdated?.(outdated.name, () => decode(frame)[0]);
        yield { count, directory: serializer ? undefined : directory, resolve, decode: () => decode(frame) };
      }
    }
  }

  async *tables(chunks: Chunks): AsyncGenerator<Table> {
    for await (const table of this.storedTables(chunks)) yield table.decode();
  }

  async *batches(chunks: Chunks, definitions?: Uint8Array[]): AsyncGenerator<Batch> {
    for await (const table of this.storedTables(chunks, definitions)) yield table.decode()[0];
  }

  async decode(bytes: Uint8Array): Promise<Batch> {
    const records: Batch = [];
    for await (const batch of this.batches([bytes])) for (const record of batch) records.push(record);
    return records;
  }

  /** For a block that the engine made of one value of type `T`. */
  async decodeOne<T = unknown>(bytes: Uint8Array): Promise<T> {
    const [value] = await this.decode(bytes);
    return value as T;
  }

  #encodeColumns(
    table: Columns,
    keepsPairs: boolean,
    copy: (bytes: Uint8Array) => Uint8Array,
    directory?: DirectoryWriter,
  ): EncodedBatch {
    const definitions = new Map<string, Uint8Array>();
    const classKey = (type: Class): string => {
      const { key, definition } = this.#classes.describe(type);
      definitions.set(key, definition);
      return key;
    };
    const types = new Set<CheckedType>();
    const linker = { classKey, noteType: (type: CheckedType) => types.add(type) };
    const out = scratch ?? new ByteWriter();
    scratch = undefined;
    out.length = 0;
    try {
      const asPairs =
        keepsPairs && table.length === 2 && table[0].some((key: unknown) => typeof key === 'object' && key !== null);
      out.count(asPairs ? PAIRS : table.length);
      for (const column of asPairs ? [joinTuples(table, table[0].length)] : table)
        withTypes(this.types, () => writeColumn(out, column, linker, directory));
      directory?.close(0);
      return { count: table[0].length, payload: copy(out.view()), definitions, types };
    } catch (error) {
      if (!(error instanceof Unencodable)) throw error;
      const remedy = 'Leave it out of the record, or turn it into plain data with map() first.';
      throw new AfterglowError('NOT_STORABLE', `Cannot store or send record${explain(error, remedy, this.#classes)}`);
    } finally {
      if (out.length < MAX_SCRATCH) scratch = out;
    }
  }

  /** No name stands for the built-in encoding. */
  #serializerNamed(name: string): Serializer | undefined {
    if (name === '') return undefined;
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
  readonly #version: BlockVersion;
  readonly #frames: FrameWriter;
  readonly #serializerName: string;
  readonly #types = new Set<CheckedType>();
  /** The serializer of the batches that follow. */
  #announced = '';

  constructor(codec: BlockCodec, serializerName: string | undefined, version: BlockVersion) {
    this.#codec = codec;
    this.#version = version;
    this.#frames = new FrameWriter(version);
    this.#serializerName = serializerName ?? '';
    this.#announce(this.#serializerName);
  }

  add(table: Table): this {
    if (table[0].length === 0) return this;
    const { count, payload, definitions, types, isSerialized } = this.#codec.encodeTable(table, this.#version);
    this.#announce(isSerialized ? this.#serializerName : '');
    for (const type of types) {
      if (!this.#types.has(type)) this.#frames.add(typeFrame(type));
      this.#types.add(type);
    }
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

  #announce(name: string): void {
    if (name !== this.#announced)
      this.#frames.add({ kind: FrameKind.serializer, count: 0, payload: Buffer.from(name) });
    this.#announced = name;
  }
}

function contentOf({ payload, directory }: Frame): Uint8Array {
  return directory ? directory.allBytes(0) : payload;
}

function decodeColumns(payload: Uint8Array, count: number, resolve: Resolver): Table {
  const input = new ByteReader(payload);
  const table: Table = [];
  try {
    const width = input.count();
    const read = (): unknown[] => readColumn(input, count, resolve);
    if (width === PAIRS) return splitTuples(read(), 2);
    for (let left = width; left > 0; left--) table.push(read());
  } catch (error) {
    throw asDamage(error);
  }
  return table;
}

/** The batch is copied, since a serializer may change it. So must the bytes be, since it may reuse its buffer. */
function serialize(serializer: Serializer, records: Batch): Uint8Array {
  try {
    const bytes = serializer.encode(records.slice());
    if (!(bytes instanceof Uint8Array)) throw new TypeError('encode must return a Uint8Array');
    return bytes;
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
