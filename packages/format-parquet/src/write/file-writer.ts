import { gzipSync } from 'node:zlib';
import type { Statistics } from 'hyparquet';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import type { StructType } from '../column-type.js';
import type { Settings } from '../options.js';
import { PLACEHOLDER } from '../placeholder.js';
import { elementsOf, type SchemaElement } from './elements.js';
import type { RowBuffer } from './row-buffer.js';

const CODECS = { snappy: 'SNAPPY', gzip: 'GZIP', none: 'UNCOMPRESSED' } as const;
const MAX_BOUND_LENGTH = 256;

/** The library's writer, giving its bytes a row group at a time. */
export class FileWriter {
  readonly #bytes = new ByteWriter();
  readonly #elements: SchemaElement[];
  readonly #writer: ParquetWriter;

  constructor(schema: StructType, compression: Settings['compression']) {
    const isEmpty = schema.fields.size === 0;
    const placeholder: StructType = { kind: 'struct', fields: new Map([[PLACEHOLDER.column, { kind: 'string' }]]) };
    this.#elements = elementsOf(isEmpty ? placeholder : schema);
    this.#writer = new ParquetWriter({
      writer: this.#bytes,
      // Our JSON is text already, and the library would encode it again. So only the footer says that it is JSON.
      schema: this.#elements.map((each) =>
        each.converted_type === 'JSON' ? { ...each, converted_type: 'UTF8' } : each,
      ),
      codec: CODECS[compression],
      compressors: { GZIP: (input) => gzipSync(input) },
      statisticsTruncateLength: Number.POSITIVE_INFINITY,
      kvMetadata: isEmpty ? [{ key: PLACEHOLDER.key, value: PLACEHOLDER.column }] : undefined,
    });
  }

  writeGroup({ rows, columns }: RowBuffer): Uint8Array {
    const columnData = columns.map(({ name, values, hasNegativeZero }) => ({
      name,
      data: values,
      // The library's dictionaries do not tell -0 from 0.
      encoding: hasNegativeZero ? ('PLAIN' as const) : undefined,
    }));
    const placeholder = { name: PLACEHOLDER.column, data: [] as unknown[] };
    if (columns.length === 0) placeholder.data = new Array(rows).fill(null);
    this.#writer.write({ columnData: columns.length > 0 ? columnData : [placeholder], rowGroupSize: rows });
    for (const { meta_data } of this.#writer.row_groups.at(-1)?.columns ?? []) dropBadBounds(meta_data?.statistics);
    return this.#takeBytes();
  }

  finish(): Uint8Array {
    this.#writer.schema = this.#elements;
    this.#writer.finish();
    return this.#takeBytes();
  }

  #takeBytes(): Uint8Array {
    const bytes = this.#bytes.getBytes().slice();
    this.#bytes.index = 0;
    return bytes;
  }
}

/**
 * Bounds leave NaN out, but SQL engines sort it above every number, so one that trusts them skips matching rows.
 * Long bounds would stay in memory until the footer is written.
 */
function dropBadBounds(statistics: (Statistics & { nan_count?: bigint }) | undefined): void {
  if (!statistics) return;
  const isLong = (bound: unknown): boolean =>
    (typeof bound === 'string' || bound instanceof Uint8Array) && bound.length > MAX_BOUND_LENGTH;
  if (statistics.nan_count || isLong(statistics.min_value) || isLong(statistics.max_value))
    statistics.min_value = statistics.max_value = undefined;
}
