import { DuckDBInstance } from '@duckdb/node-api';

let shared;

/** A database of its own, in memory. */
export async function connectToDuckDb() {
  const database = await DuckDBInstance.create(':memory:', { threads: '1', autoinstall_known_extensions: 'false' });
  return database.connect();
}

/** The rows that DuckDB gives for `sql`, as objects. */
export async function askDuckDb(sql) {
  shared ??= connectToDuckDb();
  return (await (await shared).runAndReadAll(sql)).getRowObjectsJS();
}
