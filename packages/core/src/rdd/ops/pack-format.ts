import type { FileFormat } from '../../contracts/file-format.js';
import { describeBuiltIn } from '../../formats/built-in.js';
import { checkFormat } from '../../sources/check-format.js';
import type { FormatReference } from '../../sources/format-reference.js';
import type { Call } from '../plan.js';

/** Checks a format, and makes it ready to travel. `resources` must be kept for as long as tasks may need it. */
export function packFormat(
  call: Call,
  format: FileFormat<unknown, never>,
  use: 'read' | 'write',
): { reference: FormatReference; resources: object[] } {
  checkFormat(format, use);
  const builtIn = describeBuiltIn(format);
  if (builtIn) return { reference: { builtIn }, resources: [] };
  const resource = call.pack(format, 'format');
  return { reference: { code: resource.id }, resources: [resource] };
}
