// Decodes a data page. Most columns may hold nulls, but most pages hold none. For those, the library would spend a third
// of its time on levels that are all alike, and on an ordinary array of indexes, so they take a shorter way through it.

import { decompressPage, readDataPage, readDataPageV2 } from 'hyparquet/src/datapage.js';
import { readRleBitPackedHybrid } from 'hyparquet/src/encoding.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { isFlatColumn } from 'hyparquet/src/schema.js';
import { readVarInt } from 'hyparquet/src/thrift.js';
import type { ColumnDecoder, DataReader, DecodedArray, Encoding, PageHeader } from 'hyparquet/src/types.js';

/** The shorter way gives no levels. `dataPage` has values, or indexes into a dictionary. */
export interface DataPage {
  definitionLevels?: ArrayLike<number>;
  repetitionLevels?: ArrayLike<number>;
  dataPage: DecodedArray;
}

const COMMON_ENCODINGS: Encoding[] = ['PLAIN', 'PLAIN_DICTIONARY', 'RLE_DICTIONARY'];

export function decodeDataPage(stored: Uint8Array, header: PageHeader, column: ColumnDecoder): DataPage {
  const { data_page_header: v1, data_page_header_v2: v2, uncompressed_page_size: size } = header;
  const { codec, compressors, element } = column;
  const suits = ({ encoding }: { encoding: Encoding }): boolean =>
    isFlatColumn(column.schemaPath) && COMMON_ENCODINGS.includes(encoding);
  if (v1) {
    const bytes = decompressPage(stored, size, codec, compressors);
    const reader = readerOf(bytes);
    const isFull = suits(v1) && (element.repetition_type === 'REQUIRED' || skipFullLevels(reader, v1.num_values));
    return isFull ? readValues(reader, v1, column) : readDataPage(bytes, v1, column);
  }
  if (!v2 || !suits(v2) || v2.num_nulls > 0 || v2.num_values === 0) return readDataPageV2(stored, header, column);
  const levelBytes = v2.repetition_levels_byte_length + v2.definition_levels_byte_length;
  const valuesCodec = v2.is_compressed === false ? 'UNCOMPRESSED' : codec;
  const bytes = decompressPage(stored.subarray(levelBytes), size - levelBytes, valuesCodec, compressors);
  return readValues(readerOf(bytes), v2, column);
}

/** Passes the definition levels, and says whether they are one run of `count` ones. */
function skipFullLevels(reader: DataReader, count: number): boolean {
  const end = 4 + reader.view.getUint32(0, true);
  reader.offset = 4;
  const isFull = count > 0 && readVarInt(reader) === count << 1 && reader.view.getUint8(reader.offset) === 1;
  reader.offset = end;
  return isFull;
}

function readValues(
  reader: DataReader,
  { encoding, num_values: count }: { encoding: Encoding; num_values: number },
  { type, element }: ColumnDecoder,
): DataPage {
  if (encoding === 'PLAIN') return { dataPage: readPlain(reader, type, count, element.type_length) };
  const indexes = new Int32Array(count);
  const bitWidth = reader.view.getUint8(reader.offset++);
  if (bitWidth > 0) readRleBitPackedHybrid(reader, bitWidth, indexes, reader.view.byteLength - reader.offset);
  return { dataPage: indexes };
}

export function readerOf(bytes: Uint8Array): DataReader {
  return { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
}
