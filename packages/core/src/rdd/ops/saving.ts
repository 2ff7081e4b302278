import type { FileSystem } from '../../contracts/file-system.js';
import type { OutputFormat } from '../../files/formats.js';
import { segmentsBelow } from '../../files/listing.js';
import { partName, SUCCESS, writtenName } from '../../files/output-names.js';
import type { TaskResult } from '../../protocol/messages.js';
import type { Job } from '../../scheduler/job.js';
import { ignore, streamOf } from '../../support/async.js';
import { checkBoolean, checkChoice, checkOptions, invalid } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import { type ActionOptions, Call, type Plan } from '../plan.js';
import { checkDelimiter } from './file-sources.js';

export interface SaveOptions extends ActionOptions {
  /** Replaces earlier saved output, once the job has succeeded. */
  overwrite?: boolean;
  compression?: 'gzip' | 'none';
}

export interface CsvSaveOptions extends SaveOptions {
  /** Whether each file starts with the names of the fields. Records that are arrays have none. */
  header?: boolean;
  /** The fields, in order. By default, those of each file's first record. */
  columns?: readonly string[];
  delimiter?: string;
  /** Puts an apostrophe before text that a spreadsheet would run as a formula. True by default. */
  escapeFormulas?: boolean;
}

const SAVE_OPTIONS = ['signal', 'overwrite', 'compression'] as const;
const SAVED_FILE = /^(_SUCCESS|\.DS_Store|part-\d{5,}(\.\w+)*|\.(_SUCCESS|part-\d{5,}.*)\.crc)$/;

type Operation = 'saveAsTextFile' | 'saveAsJsonLines' | 'saveAsCsvFile';

export async function save(
  plan: Plan,
  operation: Operation,
  location: string | URL,
  given: CsvSaveOptions = {},
): Promise<void> {
  const call = new Call(plan.scheduler, operation);
  const known =
    operation === 'saveAsCsvFile'
      ? ([...SAVE_OPTIONS, 'header', 'columns', 'delimiter', 'escapeFormulas'] as const)
      : SAVE_OPTIONS;
  const { signal, overwrite = false, compression = 'none' } = checkOptions(`${operation}()`, given, known);
  const gzip = checkChoice('compression', compression, ['gzip', 'none']) === 'gzip';
  const format = formatOf(operation, given);
  checkBoolean('overwrite', overwrite);
  const { fileSystems } = plan.scheduler.driver;
  const folder = fileSystems.normalize(location).replace(/(?<=.)\/+$/, '');
  const fileSystem = await fileSystems.for(folder);

  await call.run(plan, { signal }, async (job) => {
    await checkTarget(job, fileSystem, folder, overwrite);
    const output = await fileSystem.beginOutput(folder);
    try {
      const results = await job.run(plan.node, { kind: 'save', output, format, gzip });
      if (format.kind === 'csv' && !format.header) checkSameColumns(results);
      const parts = results.map(({ count: attempt = 0 }, partition) => ({
        written: writtenName(partition, attempt),
        name: partName(partition, results.length, format, gzip),
      }));
      await fileSystem.writeOutput(output, SUCCESS, streamOf([]));
      // Something may have appeared there while the job ran.
      await checkTarget(job, fileSystem, folder, overwrite);
      job.signal.throwIfAborted();
      await fileSystem.commitOutput(output, [...parts, { written: SUCCESS, name: SUCCESS }]);
    } catch (error) {
      await fileSystem.abortOutput(output).catch(ignore);
      throw error;
    }
  });
}

function formatOf(
  operation: Operation,
  { header = true, columns, delimiter = ',', escapeFormulas = true }: CsvSaveOptions,
): OutputFormat {
  if (operation !== 'saveAsCsvFile') return { kind: operation === 'saveAsTextFile' ? 'text' : 'jsonLines' };
  const areNames =
    Array.isArray(columns) &&
    columns.every((name) => typeof name === 'string') &&
    new Set(columns).size === columns.length;
  if (columns !== undefined && !areNames) throw invalid('columns', 'an array of different field names', columns);
  return {
    kind: 'csv',
    header: checkBoolean('header', header),
    columns: columns && [...columns],
    delimiter: checkDelimiter(delimiter),
    escapeFormulas: checkBoolean('escapeFormulas', escapeFormulas),
  };
}

/** With no header, nothing would show that a column means one thing in one part and another in the next. */
function checkSameColumns(parts: TaskResult[]): void {
  const [first, other] = new Set(parts.flatMap(({ columns }) => (columns?.length ? JSON.stringify(columns) : [])));
  if (other === undefined) return;
  throw new AfterglowError(
    'INVALID_RECORD',
    `One part has the columns ${first} and another ${other}, and no header tells them apart. Pass columns.`,
  );
}

async function checkTarget(
  { lineage }: Job,
  fileSystem: FileSystem,
  folder: string,
  overwrite: boolean,
): Promise<void> {
  const refuse = (why: string): AfterglowError =>
    new AfterglowError('OUTPUT_EXISTS', `Cannot save to ${folder}: ${why}`);
  if (await fileSystem.stat(folder))
    throw refuse('it is a file, and output is a folder of parts. Choose another path.');
  // By size and version too, since a link may give an input another path.
  const inputs = lineage.flatMap(({ definition }) => definition.input?.files ?? []);
  const inputMarks = new Set(inputs.map(({ path, size, version }) => markOf(path, size, version)));
  let stray: string | undefined;
  const enter = (subfolder: string): boolean => {
    if (!folder.includes('://')) stray ??= subfolder;
    return stray === undefined;
  };
  for await (const file of fileSystem.list(folder, enter)) {
    if (!overwrite)
      throw refuse(
        'it already holds files. Choose another folder, or pass { overwrite: true } to replace saved output.',
      );
    const name = segmentsBelow(folder, file).join('/');
    const isInput = folder.includes('://')
      ? inputs.some(({ path }) => path === file.path)
      : inputMarks.has(markOf(file.path, file.size, file.version));
    if (isInput) throw refuse(`it holds ${name}, which is input to this job. Save to another folder.`);
    if (!SAVED_FILE.test(name)) stray ??= name;
  }
  if (stray)
    throw refuse(
      `it holds ${stray}, which is not saved output and would be lost. Move that, or save to another folder.`,
    );
}

function markOf(path: string, size: number, version: string): string {
  return `${path.split(/[\\/]/).at(-1)}/${size}/${version}`;
}
