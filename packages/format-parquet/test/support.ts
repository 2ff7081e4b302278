import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createContext } from 'afterglow-rdd';
import { type ParquetOptions, parquet } from 'afterglow-rdd/parquet';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { afterAll, expect } from 'vitest';
import { connectToDuckDb } from '../../../test/support/duckdb.mjs';

/** A context, a DuckDB and a folder, which all the tests of a file share. */
export async function setUp(options = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'parquet-'));
  const warnings = [];
  const sc = await createContext({ executors: 'inline', onWarning: (warning) => warnings.push(warning), ...options });
  const connection = await connectToDuckDb();
  afterAll(async () => {
    await sc.stop();
    connection.closeSync();
    rmSync(folder, { recursive: true });
  });
  let files = 0;
  const newPath = () => join(folder, `${files++}.parquet`);
  const fileOf = (bytes: Uint8Array | string) => {
    const path = newPath();
    writeFileSync(path, bytes);
    return path;
  };

  return {
    sc,
    warnings,
    newPath,
    fileOf,
    query: (sql: string) => connection.runAndReadAll(sql),
    read: (path: string, options?: ParquetOptions) => sc.read(path, parquet(options)).collect(),
    async save(records: unknown[], options?: ParquetOptions, partitions = 1) {
      const path = newPath();
      await sc.parallelize(records, partitions).save(path, parquet(options));
      return path;
    },
    /** A file that DuckDB writes. */
    async copy(select: string, settings = '') {
      const path = newPath();
      await connection.run(`COPY (${select}) TO '${path}' (FORMAT parquet${settings && `, ${settings}`})`);
      return path;
    },
    /** A file of a kind that DuckDB cannot write. `change` may alter what goes into the footer. */
    craft(elements, columns: Record<string, unknown[]>, { change = (_: ParquetWriter) => {}, ...options } = {}) {
      const bytes = new ByteWriter();
      const schema = [{ name: 'root', num_children: Object.keys(columns).length }, ...elements];
      const writer = new ParquetWriter({ writer: bytes, schema, statistics: false, ...options });
      writer.write({ columnData: Object.entries(columns).map(([name, data]) => ({ name, data })) });
      change(writer);
      writer.finish();
      return fileOf(bytes.getBytes());
    },
  };
}

export const failure = (code: string, message: RegExp) => ({ code, message: expect.stringMatching(message) });
