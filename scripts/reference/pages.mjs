// Which page each name goes on.

/**
 * A name goes on the first page that has a pattern for its `file#name`, in the order of the patterns.
 * `guides` are pages of the manual.
 */
const PAGES = [
  {
    file: 'rdd.md',
    title: 'Datasets',
    covers: 'Every method of an RDD, with an example',
    guides: ['tutorial.md', 'functions.md', 'caching.md', 'checkpoints.md'],
    patterns: [/#RDD$/],
  },
  {
    file: 'context.md',
    title: 'The context',
    covers: 'Starting Afterglow, making RDDs, sharing values and watching jobs',
    guides: ['options.md', 'files.md', 'shared-values.md', 'monitoring.md'],
    patterns: [/^src\//, /#Context$/, /#taskContext$/],
  },
  {
    file: 'files.md',
    title: 'Files and formats',
    covers: 'Text, CSV, JSON Lines and Parquet, and the options for reading and saving them',
    guides: ['files.md', 'csv.md', 'parquet.md', 'saving.md'],
    patterns: [/ops\/file-sources/, /ops\/save-options/, /core\/src\/formats\//, /format-parquet\//],
  },
  {
    file: 'options.md',
    title: 'Options and results',
    covers: 'The other types that the methods of an RDD and of the context take and return',
    guides: ['paid-calls.md', 'checkpoints.md', 'loops.md', 'shared-values.md'],
    patterns: [/rdd\/(plan|ops)/, /forecast|iterate/, /shared-values|task-context/, /core\/src\/(rdd|keys)\/|#Size$/],
  },
  {
    file: 'storage.md',
    title: 'Storage levels and stores',
    covers: 'Where caches and checkpoints are kept: memory, disk, Redis and S3, with compression and encryption',
    guides: ['caching.md', 'layers.md'],
    patterns: [/storage-level/, /src\/storage\//, /-memory/, /-disk/, /-redis/, /-s3/, /#checkpointer$/, /-layers/],
  },
  {
    file: 'checkpoints.md',
    title: 'Managing checkpoints',
    covers: 'Listing, verifying and pruning stored checkpoints and memos',
    guides: ['checkpoints.md'],
    patterns: [/checkpoint\/src\/manage\//],
  },
  {
    file: 'monitoring.md',
    title: 'Jobs, caches and events',
    covers: 'What a context reports about its jobs, caches and executors, and the web UI',
    guides: ['monitoring.md', 'web-ui.md'],
    patterns: [/monitor\/types/, /monitor\//, /packages\/ui\//],
  },
  {
    file: 'errors.md',
    title: 'Errors and warnings',
    covers: 'The class of every error, and the codes of errors and warnings',
    guides: ['errors.md'],
    patterns: [/support\/errors/],
  },
  {
    file: 'cluster.md',
    title: 'Clusters',
    covers: 'Running executors on other machines',
    guides: ['cluster.md'],
    patterns: [/cluster-bullmq\//, /#Runtime$/],
  },
  {
    file: 'extending.md',
    title: 'Extending Afterglow',
    covers: 'The contracts for your own store, checkpointer, format, file system, source or type, and helper functions',
    guides: ['backends.md', 'custom-formats.md', 'custom-sources.md', 'file-systems.md', 'types.md'],
    patterns: [/contracts\/.*#[A-Z]/, /core\/src\/(contracts|support|codec)\//],
  },
  {
    file: 'testkit.md',
    title: 'The test kit',
    covers: 'Checking a backend against its contract, injecting faults, and starting disposable servers',
    guides: ['testing-a-backend.md', 'test-servers.md'],
    patterns: [/testkit\/src\/(index|run|file-)/, /testkit\/src\/faults\//, /testkit\//],
  },
  {
    file: 'core.md',
    title: 'Using the packages separately',
    covers: 'Starting a context, or the command line, without the package `afterglow-rdd`',
    guides: ['install.md'],
    patterns: [/context\/create-context/, /packages\/cli\//],
  },
];

/** The pages, each with its `entries`. */
export function sortIntoPages(entries) {
  const unplaced = new Set(entries);
  const take = (pattern) =>
    [...unplaced]
      .filter((entry) => pattern.test(`${entry.file}#${entry.name}`) && unplaced.delete(entry))
      .sort(inReadingOrder);
  const pages = PAGES.map((page) => ({ ...page, entries: page.patterns.flatMap(take) }));
  if (unplaced.size === 0) return pages;
  const names = [...unplaced].map(({ name }) => name).join(', ');
  throw new Error(`No page of the reference takes ${names}. Add a pattern to scripts/reference/pages.mjs.`);
}

/** What a user calls comes first, then the exported types, then the types that those mention. */
function inReadingOrder(a, b) {
  const rank = ({ kind, importedFrom }) => (['class', 'function'].includes(kind) ? 0 : importedFrom.length > 0 ? 1 : 2);
  return rank(a) - rank(b);
}
