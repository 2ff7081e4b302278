// Decodes a chunk page by page. The library does the decoding, and is called at this level to get the raw values.
import { crc32 } from 'node:zlib';
import type { CompressionCodec, DecodedArray, ParquetType } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';
import { DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import { decompressPage } from 'hyparquet/src/datapage.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { decompressors } from './codecs.js';
import { decodeDataPage, readerOf } from './data-page.js';
import type { Decoder } from './decoders.js';
import { dictionaryValues, type PageValues, plainValues } from './page-values.js';
import type { Leaf } from './shape.js';

export interface Page {
  /** How many entries it has. An entry is a value, a null, or an empty list or map. */
  length: number;
  /** A level for each entry, unless the leaf is a column by itself and has no nulls in this page. */
  definitions?: ArrayLike<number>;
  repetitions?: ArrayLike<number>;
  /** Of the entries that are values. */
  values: PageValues;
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
  const reader = readerOf(bytes);
  // Converting each entry of a dictionary once is far less work than converting each use of it.
  const convertEntry = decoder.makesObjects ? undefined : decoder.convert;
  let dictionary: DecodedArray = [];

  while (reader.offset < bytes.length) {
    const header = parquetHeader(reader);
    const stored = bytes.subarray(reader.offset, reader.offset + header.compressed_page_size);
    if (stored.length !== header.compressed_page_size) throw new Error('a page is cut short');
    if (header.crc !== undefined && header.crc >>> 0 !== crc32(stored)) throw new Error('a page fails its checksum');
    reader.offset += stored.length;

    if (header.dictionary_page_header) {
      const { num_values } = header.dictionary_page_header;
      const unpacked = decompressPage(stored, header.uncompressed_page_size, codec, decompressors);
      const entries = readPlain(readerOf(unpacked), type, num_values, element.type_length);
      dictionary = convertEntry ? Array.from(entries as ArrayLike<unknown>, (entry) => convertEntry(entry)) : entries;
      continue;
    }
    const described = header.data_page_header ?? header.data_page_header_v2;
    if (!described) continue;
    const { definitionLevels, repetitionLevels, dataPage } = decodeDataPage(stored, header, column);
    const usesDictionary = described.encoding.endsWith('_DICTIONARY');
    yield {
      length: described.num_values,
      definitions: definitionLevels,
      repetitions: repetitionLevels,
      values: usesDictionary
        ? dictionaryValues(dataPage as ArrayLike<number>, dictionary, convertEntry ? undefined : decoder.convert)
        : plainValues(dataPage, decoder.convert),
    };
  }
}
