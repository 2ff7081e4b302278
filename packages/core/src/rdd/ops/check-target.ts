import type { FileSystem } from '../../contracts/file-system.js';
import type { PlanNode } from '../../plan/node.js';
import { segmentsBelow } from '../../sources/list-files.js';
import { AfterglowError } from '../../support/errors.js';

const SAVED_FILE = /^(_SUCCESS|\.DS_Store|part-\d{5,}(\.\w+)*|\.(_SUCCESS|part-\d{5,}.*)\.crc)$/;

/** Throws unless the RDD of `lineage` may be saved to `folder`, with nothing lost that the user did not ask to replace. */
export async function checkTarget(
  lineage: PlanNode[],
  fileSystem: FileSystem,
  folder: string,
  overwrite: boolean,
): Promise<void> {
  const refuse = (why: string): AfterglowError =>
    new AfterglowError('OUTPUT_EXISTS', `Cannot save to ${folder}: ${why}`);
  if (await fileSystem.stat(folder))
    throw refuse('it is a file, and output is a folder of parts. Choose another path.');
  // By size and version too, since a link may give an input another path.
  const inputs = lineage.flatMap(({ operator }) => (operator.kind === 'files' ? operator.input.files : []));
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
