/**
 * Makes the two tables unless they are there, and resolves to their quoted names.
 * A row of `blocks` with no key is a draft: a put that is under way, or whose process died.
 */
export async function prepareTables(db, table) {
  const blocks = `"${table}"`;
  const chunks = `"${table}_chunks"`;
  // IF NOT EXISTS would not do: two at once can collide, and it needs the right to create even if there is no need to.
  await db.transaction(blocks, async (client) => {
    const { rows } = await client.query(
      'SELECT FROM pg_tables WHERE tablename = $1 AND schemaname = ANY (current_schemas(false))',
      [table],
    );
    if (rows.length > 0) return;
    await client.query(`
      CREATE TABLE ${blocks} (
        id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
        key text COLLATE "C" UNIQUE,
        size bigint,
        modified timestamptz NOT NULL DEFAULT now()
      );
      CREATE TABLE ${chunks} (
        block bigint REFERENCES ${blocks} ON DELETE CASCADE,
        start bigint,
        bytes bytea NOT NULL,
        PRIMARY KEY (block, start)
      );
      -- Not compressed, so that Postgres can read a part of a value without the rest.
      ALTER TABLE ${chunks} ALTER bytes SET STORAGE EXTERNAL`);
  });
  return { blocks, chunks };
}
