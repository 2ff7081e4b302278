// Decodes a chunk page by page. The library does the decoding, and is called at this level to get the raw values.
import { crc32 } from 'node:zlib';
import type { CompressionCodec, DecodedArray, ParquetType } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';
import { DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { decompressPage, readDataPage, readDataPageV2 } from 'hyparquet/src/datapage.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { decompressors } from './codecs.js';
import type { Convert, Decoder } from './decoders.js';
import type { Leaf } from './shape.js';

export interface Page {
  /** How many entries it has. An entry is a value, a null, or an empty list or map. */
  length: number;
  /** A level for each entry, or none if all would be zero. */
  definitions: ArrayLike<number>;
  repetitions: ArrayLike<number>;
  /** Of the entries that are values. */
  values: DecodedArray;
  /** What has still to be done to each value. */
  convert: Convert | undefined;
}

export function* pagesOf(bytes: Uint8Array, codec: CompressionCodec, leaf: Leaf, decoder: Decoder): Generator<Page> {
  const { element, schemaPath } = leaf;
  const type = element.type as ParquetType;
  const column = {
    type,
    element,
    schemaPath,
    codec,
    compressors: decompressors,
    parsers: DEFAULT_PARSERS,
    pathInSchema: [],
  };
  const reader = { view: viewOf(bytes), offset: 0 };
  // Converting each entry of a dictionary once is far less work than converting each use of it.
  const convertEntry = decoder.makesObjects ? undefined : decoder.convert;
  let dictionary: DecodedArray = [];

  while (reader.offset < bytes.length) {
    const header = parquetHeader(reader);
    const stored = bytes.subarray(reader.offset, reader.offset + header.compressed_page_size);
    if (stored.length !== header.compressed_page_size) throw new Error('a page is cut short');
    if (header.crc !== undefined && header.crc >>> 0 !== crc32(stored)) throw new Error('a page fails its checksum');
    reader.offset += stored.length;
    const unpack = (): Uint8Array => decompressPage(stored, header.uncompressed_page_size, codec, decompressors);

    if (header.dictionary_page_header) {
      const { num_values } = header.dictionary_page_header;
      const entries = readPlain({ view: viewOf(unpack()), offset: 0 }, type, num_values, element.type_length);
      dictionary = convertEntry ? Array.from(entries as ArrayLike<unknown>, (entry) => convertEntry(entry)) : entries;
      continue;
    }
    const described = header.data_page_header ?? header.data_page_header_v2;
    if (!described) continue;
    const { definitionLevels, repetitionLevels, dataPage } = header.data_page_header
      ? readDataPage(unpack(), header.data_page_header, column)
      : readDataPageV2(stored, header, column);
    const usesDictionary = described.encoding.endsWith('_DICTIONARY');
    yield {
      length: described.num_values,
      definitions: definitionLevels,
      repetitions: repetitionLevels,
      values: usesDictionary ? lookUp(dataPage as number[], dictionary) : dataPage,
      convert: usesDictionary && convertEntry ? undefined : decoder.convert,
    };
  }
}

function lookUp(indexes: number[], dictionary: DecodedArray): DecodedArray {
  const { length } = indexes;
  // In an ordinary array, each fraction could become an object on the heap.
  const hasFractions = dictionary instanceof Float64Array || dictionary instanceof Float32Array;
  const values = hasFractions ? new Float64Array(length) : new Array(length);
  for (let at = 0; at < length; at++) {
    const index = indexes[at];
    if (!(index >= 0 && index < dictionary.length)) throw new Error('a value is not in its dictionary');
    values[at] = dictionary[index];
  }
  return values;
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
