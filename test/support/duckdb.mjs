import { DuckDBInstance } from '@duckdb/node-api';

let connection;

/** The rows that DuckDB gives for `sql`, as objects. */
export async function askDuckDb(sql) {
  const settings = { threads: '1', autoinstall_known_extensions: 'false' };
  connection ??= DuckDBInstance.create(':memory:', settings).then((database) => database.connect());
  return (await (await connection).runAndReadAll(sql)).getRowObjectsJS();
}
