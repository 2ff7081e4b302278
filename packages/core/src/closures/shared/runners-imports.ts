import { types } from 'node:util';
import { tryGet } from '../importable.js';

/**
 * Vitest puts a proxy around a module that Node loads, or that `vi.mock` makes from a factory. For that, this gives a
 * module with only these members, as a function would read them. Any other value is returned as it is.
 */
export function withoutImportProxy(variable: string, value: unknown, members: string[]): unknown {
  if (!/^__vi(te_ssr)?_import_/.test(variable) || !types.isProxy(value)) return value;
  const fields = members.map((member) => [member, tryGet(Object(value), member)]);
  return { ...Object.fromEntries(fields), [Symbol.toStringTag]: 'Module' };
}
