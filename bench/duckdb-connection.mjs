/** A database in memory with two threads. DuckDB loads only now, so that it adds nothing to other processes' memory. */
export async function connectToDuckDb() {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const database = await DuckDBInstance.create(':memory:', { threads: '2', autoinstall_known_extensions: 'false' });
  return database.connect();
}

export const quoted = (path) => `'${path.replaceAll("'", "''")}'`;
