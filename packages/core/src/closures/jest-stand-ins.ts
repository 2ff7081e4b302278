// Jest's transforms add helpers to a module, which cannot be copied as they are. A function that uses one gets another.
import type { AnyFunction } from '../codec/objects.js';
import { isJest } from '../support/realm.js';
import type { Script } from './scripts.js';

/** What Babel, swc and TypeScript put around the `require` that they make of an `import()`. */
const NAMESPACE_HELPERS = ['_interopRequireWildcard', '_interop_require_wildcard', '__importStar'];

export function standInForHelper(name: string, { file }: Script): AnyFunction | undefined {
  if (!isJest || file === undefined) return undefined;
  if (NAMESPACE_HELPERS.includes(name)) return asNamespace;
  return /^cov_[a-z\d]{6,}$/.test(name) ? coverageCounters(file) : undefined;
}

/** The originals keep their results in a `WeakMap`. */
function asNamespace(module: { __esModule?: boolean }): object {
  return module.__esModule ? module : { ...module, default: module };
}

/** A copy of the counts would change every fingerprint. An inline executor adds to the real ones, and a thread to none. */
function coverageCounters(file: string): AnyFunction {
  return () => Reflect.get(globalThis, '__coverage__')?.[file] ?? { f: [], s: [], b: new Proxy({}, { get: () => [] }) };
}
