import type { FileFormat } from '../../contracts/file-format.js';
import { partName, SUCCESS } from '../../files/output-names.js';
import { builtInFormat } from '../../formats/built-in.js';
import { csvSettings } from '../../formats/csv/settings.js';
import { textSettings } from '../../formats/text/settings.js';
import { ignore, streamOf } from '../../support/async.js';
import { checkBoolean, checkChoice, checkOptions } from '../../support/check.js';
import { AfterglowError, callUserCode } from '../../support/errors.js';
import { type ActionOptions, Call, type Plan } from '../plan.js';
import { checkTarget } from './check-target.js';
import { packFormat } from './pack-format.js';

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
const CSV_SAVE_OPTIONS = [...SAVE_OPTIONS, 'header', 'columns', 'delimiter', 'escapeFormulas'] as const;
const FORMAT_NAMES = { saveAsTextFile: 'text', saveAsJsonLines: 'jsonLines' } as const;

export async function save(
  plan: Plan,
  location: string | URL,
  format: FileFormat<unknown, never>,
  options: SaveOptions = {},
): Promise<void> {
  await saveParts(plan, new Call(plan.engine, 'save'), location, format, checkOptions('save()', options, SAVE_OPTIONS));
}

/** The methods that are short for `save` with one of our formats. They take its options and the format's together. */
export async function saveAs(
  plan: Plan,
  operation: keyof typeof FORMAT_NAMES | 'saveAsCsvFile',
  location: string | URL,
  options: CsvSaveOptions = {},
): Promise<void> {
  const call = new Call(plan.engine, operation);
  checkOptions(`${operation}()`, options, operation === 'saveAsCsvFile' ? CSV_SAVE_OPTIONS : SAVE_OPTIONS);
  const format = builtInFormat(
    operation === 'saveAsCsvFile'
      ? { name: 'csv', settings: csvSettings(options, 'saving') }
      : { name: FORMAT_NAMES[operation], settings: textSettings({}) },
  );
  await saveParts(plan, call, location, format, options);
}

async function saveParts(
  plan: Plan,
  call: Call,
  location: string | URL,
  format: FileFormat<unknown, never>,
  { signal, overwrite = false, compression = 'none' }: SaveOptions,
): Promise<void> {
  const { fileSystems, codec } = plan.engine;
  const { reference, resources } = packFormat(call, format, 'write');
  const gzip = checkChoice('compression', compression, ['gzip', 'none']) === 'gzip';
  if (gzip && format.read && !format.unpacksGzip) {
    const message = `The format "${format.name}" could not read files that were compressed with gzip. Save without compression.`;
    throw new AfterglowError('INVALID_ARGUMENT', message);
  }
  checkBoolean('overwrite', overwrite);
  const extension = `${format.extension ?? ''}${gzip ? '.gz' : ''}`;
  const folder = fileSystems.normalize(location).replace(/(?<=.)\/+$/, '');
  const fileSystem = await fileSystems.for(folder);

  await call.run(plan, { signal }, async (job) => {
    job.hold(resources);
    await checkTarget(job.lineage, fileSystem, folder, overwrite);
    const output = await fileSystem.beginOutput(folder);
    try {
      const parts = await job.run(plan.node, { kind: 'save', output, format: reference, gzip });
      if (format.checkParts) {
        const blocks = parts.flatMap(({ description }) => (description ? [description] : []));
        const descriptions = await Promise.all(blocks.map((block) => codec.decodeOne(block)));
        await callUserCode(`checkParts() of the format "${format.name}"`, () => format.checkParts?.(descriptions));
      }
      const files = parts.map(({ written }, index) => ({ written, name: partName(index, parts.length, extension) }));
      await fileSystem.writeOutput(output, SUCCESS, streamOf([]));
      // Something may have appeared there while the job ran.
      await checkTarget(job.lineage, fileSystem, folder, overwrite);
      job.signal.throwIfAborted();
      await fileSystem.commitOutput(output, [...files, { written: SUCCESS, name: SUCCESS }]);
    } catch (error) {
      await fileSystem.abortOutput(output).catch(ignore);
      throw error;
    }
  });
}
