import { seesOnlyOneArgument } from '../closures/signature.js';
import type { FileFormat } from '../contracts/file-format.js';
import { checkFunction, invalid } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';

/** Throws unless `format` is a format that can do what `use` names. */
export function checkFormat(format: FileFormat<unknown, never>, use: 'read' | 'write'): void {
  if (typeof format !== 'object' || format === null || typeof format.name !== 'string' || format.name === '')
    throw invalid('The format', 'an object with a name, such as the result of calling csv()', format);
  const { name, split, scan, survey, extension, checkParts, amendParts } = format;
  const part = (member: string): string => `The ${member} of the format "${name}"`;
  if (typeof format[use] !== 'function') {
    const message = `The format "${name}" has no ${use}(), so it cannot ${use === 'read' ? 'read' : 'save'} files. Use another format.`;
    throw new AfterglowError('INVALID_ARGUMENT', message);
  }
  if (split !== undefined) checkFunction(part('split'), split);
  if (use === 'read' && split && seesOnlyOneArgument(format.read)) {
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      `The format "${name}" splits files, but its read() takes no split, so a large file would be read several times. ` +
        'Make read() take the split and read only that part. Or, to read files whole, set split to undefined, and do the same to unpacksGzip if you copied it from another format.',
    );
  }
  if (checkParts !== undefined) checkFunction(part('checkParts'), checkParts);
  if (amendParts !== undefined) checkFunction(part('amendParts'), amendParts);
  if (survey !== undefined) {
    checkFunction(part('survey.summarize'), survey?.summarize);
    checkFunction(part('survey.combine'), survey?.combine);
  }
  if (scan !== undefined) {
    checkFunction(part('scan.summarize'), scan?.summarize);
    checkFunction(part('scan.next'), scan?.next);
  }
  // It becomes part of a path, and `overwrite` knows saved output by these names.
  if (extension !== undefined && !(typeof extension === 'string' && /^(\.\w+)*$/.test(extension)))
    throw invalid(part('extension'), "a dot followed by letters or digits, such as '.csv'", extension);
}
