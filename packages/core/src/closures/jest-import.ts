// Loaded only where Jest runs ES modules, since `import.meta` is a syntax error in what it compiles to CommonJS.
import { isBuiltin } from 'node:module';
import { pathToFileURL } from 'node:url';

/** What `import()` in `file` gives: the test's own instance of the module, which Node's loader does not have. */
export function importThroughJest(
  specifier: string,
  file: string,
  options?: ImportCallOptions,
): Promise<Record<string, unknown>> {
  const isResolved = isBuiltin(specifier) || specifier === '@jest/globals' || /^(file|data):/.test(specifier);
  const url = isResolved ? specifier : import.meta.resolve(specifier, pathToFileURL(file).href);
  // esbuild warns of options that are not written out.
  return options?.with?.type === 'json' ? import(url, { with: { type: 'json' } }) : import(url);
}
