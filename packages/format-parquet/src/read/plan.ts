// Applies the options to a file's schema, and refuses those that do not suit it.
import type { Warning } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import { type ColumnType, isScalar, nameOf } from '../column-type.js';
import { fieldPath } from '../messages.js';
import type { Settings } from '../options.js';
import { decompressors } from './codecs.js';
import { convertingDecoder, type Decoder, defaultDecoder } from './decoders.js';
import { damaged, unreadable } from './errors.js';
import type { Layout } from './layout.js';
import { type Leaf, type Shape, type Struct, shapeOf } from './shape.js';
import { storedTypeOf } from './stored-type.js';

export interface Plan {
  /** The fields of each record, in order. */
  columns: [name: string, shape: Shape][];
  decoders: Map<Leaf, Decoder>;
}

interface Source {
  path: string;
  folderFields?: readonly string[];
  warn(warning: Warning): void;
}

export function planColumns({ schema, groups }: Layout, settings: Settings, source: Source): Plan {
  const decoders = new Map<Leaf, Decoder>();

  function visit(shape: Shape, wanted: ColumnType | undefined): void {
    if (shape.kind === 'leaf') {
      for (const { chunks } of groups) checkCodec(chunks[shape.index].codec, shape, source.path);
      decoders.set(shape, decoderFor(shape, wanted, settings, source));
    } else if (wanted && wanted.kind !== shape.kind) {
      throw cannotConvert(shape, shape.kind, wanted, source.path);
    } else if (shape.kind === 'list') {
      visit(shape.item, wanted?.kind === 'list' ? wanted.item : undefined);
    } else if (shape.kind === 'map') {
      visit(shape.key, wanted?.kind === 'map' ? wanted.key : undefined);
      if (shape.value) visit(shape.value, wanted?.kind === 'map' ? wanted.value : undefined);
    } else {
      visitFields(shape, wanted?.kind === 'struct' ? wanted.fields : undefined);
    }
  }

  function visitFields(struct: Struct, wanted?: Map<string, ColumnType>, chosen?: string[]): Plan['columns'] {
    if (struct.isVariant) throw unsupported(struct, 'has the type VARIANT', 'write it as JSON', source.path);
    const fields = new Map(struct.fields);
    if (fields.size < struct.fields.length)
      throw unreadable(source.path, 'has two columns of the same name. Have it written with different names');
    const named = (name: string): [string, Shape] => [
      name,
      fields.get(name) ?? noSuchColumn(struct, name, source.path),
    ];
    for (const name of wanted?.keys() ?? []) named(name);
    const columns = chosen?.map(named) ?? struct.fields;
    for (const [name, shape] of columns) visit(shape, wanted?.get(name));
    return columns;
  }

  try {
    const root = shapeOf(schema);
    // A job that saved no records could not tell its columns, and there is nothing to choose or convert.
    if (root.fields.length === 0 && groups.length === 0) return { columns: [], decoders };
    const inFile = new Set(root.fields.map(([name]) => name));
    const inFolders = source.folderFields?.filter((name) => !inFile.has(name)) ?? [];
    const wanted = new Map(settings.schema?.fields);
    for (const name of inFolders) {
      checkStaysText(name, wanted.get(name));
      wanted.delete(name);
    }
    const chosen = settings.columns?.filter((name) => !inFolders.includes(name));
    return { columns: visitFields(root, wanted, chosen), decoders };
  } catch (cause) {
    throw damaged(source.path, 'its schema', cause);
  }
}

function decoderFor(leaf: Leaf, wanted: ColumnType | undefined, { integers }: Settings, source: Source): Decoder {
  // Every value is null, which suits any type.
  if (leaf.element.logical_type?.type === 'NULL') return {};
  const stored = storedTypeOf(leaf.element);
  let hasWarned = false;
  const onRounded = (): void => {
    if (!hasWarned) source.warn(roundingWarning(leaf, stored.kind === 'timestamp', source.path));
    hasWarned = true;
  };
  const isLong = stored.kind === 'integer' && stored.bits === 64;
  const type = wanted ?? (isLong && integers === 'number' ? { kind: 'double' } : undefined);
  if (!type) return defaultDecoder(stored, onRounded);
  const decoder = isScalar(type) && convertingDecoder(stored, type, onRounded);
  if (!decoder) throw cannotConvert(leaf, stored.kind, type, source.path);
  return decoder;
}

function roundingWarning(leaf: Leaf, isTimestamp: boolean, path: string): Warning {
  const [column, remedy] = [
    `The column "${leaf.path}" of ${path}`,
    "In the schema, give it the type 'string' to keep every digit",
  ];
  if (!isTimestamp)
    return { code: 'NUMBERS_ROUNDED', message: `${column} has JSON with integers too large to be exact. ${remedy}.` };
  const message = `${column} has times finer than the milliseconds of a Date, which were rounded down. ${remedy}, or 'timestamp' to accept this.`;
  return { code: 'TIMES_ROUNDED', message };
}

function checkCodec(codec: string | undefined, leaf: Leaf, path: string): void {
  if (!codec) throw unsupported(leaf, 'is encrypted', 'decrypt the file with the tool that wrote it', path);
  if (codec !== 'UNCOMPRESSED' && !(codec in decompressors))
    throw unsupported(leaf, `is compressed with ${codec}`, 'write it with Snappy, gzip or Zstandard', path);
}

function unsupported(shape: Shape, problem: string, remedy: string, path: string): AfterglowError {
  const advice = `Leave it out with the columns option, or ${remedy}`;
  return unreadable(path, `has a column that parquet() cannot read: "${shape.path}" ${problem}. ${advice}`);
}

function checkStaysText(folderField: string, wanted: ColumnType | undefined): void {
  if (!wanted || wanted.kind === 'string') return;
  const message = `The field "${folderField}" comes from the name of a folder, so it is text and cannot be read as ${nameOf(wanted)}. Take it out of the schema, and convert it with map().`;
  throw new AfterglowError('INVALID_ARGUMENT', message);
}

function noSuchColumn(struct: Struct, name: string, path: string): never {
  const names = struct.fields.map(([field]) => fieldPath(struct.path, field)).join(', ');
  const message = `The file ${path} has no column "${fieldPath(struct.path, name)}". In the options of parquet(), use only: ${names}.`;
  throw new AfterglowError('INVALID_ARGUMENT', message);
}

function cannotConvert(shape: Shape, stored: string, wanted: ColumnType, path: string): AfterglowError {
  const message = `The ${stored} column "${shape.path}" of ${path} cannot be read as ${nameOf(wanted)}. Take it out of the schema, and convert it with map().`;
  return new AfterglowError('INVALID_ARGUMENT', message);
}
