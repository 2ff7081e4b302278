// The three kinds of place that output goes to. Each refuses to lose anything that the user did not ask to replace.
import type { FileInfo, FileSystem, Output, StagedFile } from '../../contracts/file-system.js';
import { schemeOf } from '../../files/file-systems.js';
import { stampOf } from '../../files/local-file-system.js';
import { folderOf, isStagedByAJob, SUCCESS, WRITTEN_MARKER } from '../../files/output-names.js';
import { folderName, parseFolderName } from '../../files/partition-folders.js';
import { segmentsBelow } from '../../sources/list-files.js';
import { arrayFrom, streamOf } from '../../support/async.js';
import { AfterglowError, hasCode } from '../../support/errors.js';
import type { SaveSettings } from './save-options.js';

const SAVED_FILE = /^(_SUCCESS|\.DS_Store|part-\d{5,}(\.\w+)*|\.(_SUCCESS|part-\d{5,}.*)\.crc)$/;

const MAX_LISTINGS = 10;

type Lookup = Pick<FileSystem, 'stat' | 'list'>;

export interface Target {
  /** Throws unless the job that reads `inputs` may save here. Once it has run, it has `files` in `output`. */
  check(inputs: FileInfo[], files?: StagedFile[], output?: Output): Promise<void>;
  begin(): Promise<Output>;
  commit(output: Output, files: StagedFile[]): Promise<void>;
}

export function targetFor(settings: SaveSettings, fileSystem: FileSystem): Target {
  const { path, single, overwrite } = settings;
  const method = <Method extends (...args: never[]) => unknown>(found: Method | undefined, option: string): Method => {
    if (found) return found.bind(fileSystem) as Method;
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      `Cannot save to ${path} with ${option}, since its file system does not support that option. Save without it.`,
    );
  };
  if (single) {
    const [beginFile, commitFile] = [method(fileSystem.beginFile, 'single'), method(fileSystem.commitFile, 'single')];
    return {
      check: (inputs, _files, output) => checkFile(settings, withoutStaged(fileSystem, output), inputs),
      begin: () => beginFile(path),
      commit: (output, [{ written }]) => commitFile(output, written),
    };
  }
  const keepsOthers = overwrite === 'partitions';
  const commit = keepsOthers
    ? method(fileSystem.commitFolders, "overwrite: 'partitions'")
    : fileSystem.commitOutput.bind(fileSystem);
  return {
    async check(inputs, files = [], output) {
      if (await fileSystem.stat(path))
        throw refuse(
          path,
          'it is a file, but output is saved as a folder of part files. Choose another path, or pass { single: true } to write one file.',
        );
      await (keepsOthers ? checkFolders : checkWholeFolder)(settings, withoutStaged(fileSystem, output), inputs, files);
    },
    begin: () => fileSystem.beginOutput(path),
    async commit(output, files) {
      await fileSystem.writeOutput(output, WRITTEN_MARKER, streamOf([]));
      await commit(output, [...files, { written: WRITTEN_MARKER, name: SUCCESS }]);
    },
  };
}

/** Staging may lie inside the output's folder, and `list` gives every file there. */
function withoutStaged(fileSystem: FileSystem, output: Output | undefined): Lookup {
  return {
    stat: (path) => fileSystem.stat(path),
    async *list(folder, enter) {
      for await (const file of fileSystem.list(folder, enter)) {
        const isInOurStaging = output && file.path.startsWith(`${output.staging}/`);
        if (!isInOurStaging && !isStagedByAJob(file.path)) yield file;
      }
    },
  };
}

async function checkFile({ path, overwrite }: SaveSettings, fileSystem: Lookup, inputs: FileInfo[]): Promise<void> {
  const file = await fileSystem.stat(path);
  if (file && !overwrite)
    throw refuse(path, 'it exists. Choose another path, or pass { overwrite: true } to replace it.');
  if (file && isAmong(inputs)(file)) throw refuse(path, 'it is input to this job. Save to another file.');
  if (file) return;
  for await (const _ of fileSystem.list(path))
    throw refuse(path, 'it is a folder, but the option single writes one file. Give the path of a file.');
}

async function checkWholeFolder(
  { path, overwrite }: SaveSettings,
  fileSystem: Lookup,
  inputs: FileInfo[],
): Promise<void> {
  const isInput = isAmong(inputs);
  let stray: string | undefined;
  const enter = (subfolder: string): boolean => {
    // A local folder is the user's even if it is empty.
    if (!schemeOf(path) && !subfolder.split('/').every(parseFolderName)) stray ??= subfolder;
    return stray === undefined;
  };
  for await (const file of fileSystem.list(path, enter)) {
    if (!overwrite) {
      const remedy = 'Choose another folder, or pass { overwrite: true } to replace saved output.';
      throw refuse(path, `it already holds files. ${remedy}`);
    }
    const segments = segmentsBelow(path, file);
    if (isInput(file)) throw holdsInput(path, segments);
    // A subfolder that has a marker of its own is the output of another job.
    const isOtherOutput = segments.length > 1 && segments.at(-1) === SUCCESS;
    if (!isSaved(segments) || isOtherOutput) stray ??= segments.join('/');
  }
  if (stray) throw holdsStray(path, stray);
}

/** The folders that stay must fit beside the new ones, or a reader would find the same records twice. */
async function checkFolders(
  { path, partitionBy, extension }: SaveSettings,
  fileSystem: Lookup,
  inputs: FileInfo[],
  files: StagedFile[],
): Promise<void> {
  const isInput = isAmong(inputs);
  const replaced = new Set(files.map(({ name }) => folderOf(name)));
  for (const file of await listWhileChanging(fileSystem, path)) {
    const segments = segmentsBelow(path, file);
    const name = segments.join('/');
    const fields = segments.slice(0, -1).map(parseFolderName);
    const isPart = isSaved(segments) && segments.at(-1)?.startsWith('part-');
    const remedy =
      'Save with the same format and partitionBy as before, or pass { overwrite: true } to replace it all.';
    if (isPart && JSON.stringify(fields.map((field) => field?.[0])) !== JSON.stringify(partitionBy))
      throw refuse(path, `it holds ${name}, which is not partitioned by ${partitionBy.join(', ')}. ${remedy}`);
    if (isPart && /part-\d+([.\w]*?)(\.gz)?$/.exec(name)?.[1] !== extension)
      throw refuse(path, `it holds ${name}, which is in another format. ${remedy}`);
    const asOurs = fields.slice(0, partitionBy.length).map((field) => field && folderName(...field));
    if (!replaced.has(asOurs.join('/'))) continue;
    if (isInput(file)) throw holdsInput(path, segments);
    if (!isSaved(segments)) throw holdsStray(path, name);
    if (!replaced.has(folderOf(name)))
      throw refuse(path, `it holds ${name}, whose folder is another spelling of ${asOurs.join('/')}. Rename it.`);
  }
}

/** Another job may replace a subfolder just as it is being listed. */
async function listWhileChanging(fileSystem: Lookup, path: string): Promise<FileInfo[]> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await arrayFrom(fileSystem.list(path));
    } catch (error) {
      if (attempt === MAX_LISTINGS || !hasCode(error, 'INPUT_UNREADABLE')) throw error;
    }
  }
}

function isSaved(segments: string[]): boolean {
  return SAVED_FILE.test(segments[segments.length - 1]) && segments.slice(0, -1).every(parseFolderName);
}

/** A link may give a local file another path, but not another stamp. */
function isAmong(files: FileInfo[]): (file: FileInfo) => boolean {
  const marksOf = (file: FileInfo): string[] => [file.path, stampOf(file)?.text ?? file.path];
  const marks = new Set(files.flatMap(marksOf));
  return (file) => marksOf(file).some((mark) => marks.has(mark));
}

function holdsInput(path: string, segments: string[]): AfterglowError {
  return refuse(path, `it holds ${segments.join('/')}, which is input to this job. Save to another folder.`);
}

function holdsStray(path: string, name: string): AfterglowError {
  const remedy = 'Move that file, or save to another folder.';
  return refuse(path, `it holds ${name}, which is not this folder's saved output and would be lost. ${remedy}`);
}

function refuse(path: string, why: string): AfterglowError {
  return new AfterglowError('OUTPUT_EXISTS', `Cannot save to ${path}: ${why}`);
}
