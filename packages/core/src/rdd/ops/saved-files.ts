// On the driver, after the tasks of a save: checks what they wrote, and gives each file its name.
import { setImmediate as pause } from 'node:timers/promises';
import type { Amendment, FileFormat } from '../../contracts/file-format.js';
import type { FileSystem, Output, StagedFile } from '../../contracts/file-system.js';
import type { Engine } from '../../engine/engine.js';
import { partName } from '../../files/output-names.js';
import { describeBuiltIn } from '../../formats/built-in.js';
import type { SavedPart } from '../../protocol/sinks.js';
import { forEachLimited, mapLimited } from '../../support/async.js';
import { AfterglowError, callUserCode, type Warning } from '../../support/errors.js';
import { gunzipped, gzipped } from '../../support/gzip.js';
import type { SaveSettings } from './save-options.js';

const FILES_AT_ONCE = 16;
/** DuckDB learns the columns of CSV and JSON from the first files of a folder, and gives up after this many. */
const FILES_SNIFFED = 10;
const SNIFFED_FORMATS = ['csv', 'jsonLines'];

export interface Saving extends SaveSettings {
  format: FileFormat<unknown, never>;
  fileSystem: FileSystem;
  output: Output;
  signal: AbortSignal;
}

export async function savedFiles(parts: SavedPart[], saving: Saving, engine: Engine): Promise<StagedFile[]> {
  const { format, gzip, path } = saving;
  const all = parts.flatMap(({ files }, partition) => files.map((file) => ({ ...file, partition })));
  if (all.length > 0) checkFieldsFound(parts, saving);
  const firstFilled = all.findIndex(({ isEmpty }) => !isEmpty);
  const hidesColumns = firstFilled >= FILES_SNIFFED && SNIFFED_FORMATS.includes(describeBuiltIn(format)?.name ?? '');
  const files = hidesColumns ? all.slice(firstFilled) : all;

  const firsts = new Map(files.toReversed().map((file) => [file.folder, file]));
  const described = await mapLimited(files, FILES_AT_ONCE, async (file) => ({
    description: file.description && (await engine.codec.decodeOne(file.description)),
    isFirst: firsts.get(file.folder) === file,
  }));
  const descriptions = described.filter((_, index) => files[index].description).map((part) => part.description);
  const warn = ({ code, message }: Warning): void => engine.warn({ code, message: `${path}: ${message}` });
  const of = `of the format "${format.name}"`;
  await callUserCode(`checkParts() ${of}`, () => format.checkParts?.(descriptions, { warn }));
  await callUserCode(`amendParts() ${of}`, () =>
    forEachLimited(format.amendParts?.(described).entries() ?? [], FILES_AT_ONCE, async ([index, amendment]) => {
      if (amendment) files[index].written = await amend(files[index].written, amendment, saving);
    }),
  );

  const extension = `${saving.extension}${gzip ? '.gz' : ''}`;
  return files.map(({ written, folder, partition }) => ({
    written,
    name: `${folder && `${folder}/`}${partName(partition, parts.length, extension)}`,
  }));
}

/** A record may lack a field. If all of them do, its name is probably mistyped. */
function checkFieldsFound(parts: SavedPart[], { partitionBy }: Saving): void {
  const missing = partitionBy.find((field) => !parts.some(({ fieldsFound }) => fieldsFound.includes(field)));
  if (missing === undefined) return;
  throw new AfterglowError(
    'INVALID_ARGUMENT',
    `partitionBy names the field "${missing}", which no record has. Check its spelling, or add it with map().`,
  );
}

/** Gives the name of the amended copy. A file system need not show what it has staged, and then the part stays as it is. */
async function amend(written: string, amendment: Amendment, saving: Saving): Promise<string> {
  const { fileSystem, output, gzip, signal } = saving;
  const file = await fileSystem.stat(`${output.staging}/${written}`);
  if (!file) return written;
  const chunks = (async function* () {
    for await (const chunk of file.size > 0 ? fileSystem.read(file, 0, file.size, { signal }) : []) {
      // A local file is read without waiting, and this is the driver's thread.
      await pause(undefined, { signal });
      yield chunk;
    }
  })();
  const name = `${written}-amended`;
  await fileSystem.writeOutput(output, name, gzip ? gzipped(amendment(gunzipped(chunks))) : amendment(chunks));
  return name;
}
