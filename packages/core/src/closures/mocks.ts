// The mock functions of Vitest, Jest and node:test. Nothing here calls a getter or a proxy's trap.
import { types } from 'node:util';
import type { AnyFunction } from '../codec/objects.js';
import { Unencodable } from '../codec/value-format.js';
import { internalsOf, internalsOfProxy } from './inspector.js';
import { urlOfScript } from './scripts.js';

export const MOCK_REMEDY =
  "A copy of a mock would not record its calls. To run functions as they are, pass executors: 'inline', " +
  "closures: 'shared' to createContext.";

export class Mocked extends Unencodable {
  constructor() {
    super('a mock or a spy', MOCK_REMEDY);
  }
}

export function isMock(value: unknown): boolean {
  if (typeof value !== 'function') return false;
  return types.isProxy(value) ? trapOfNodeMock(value) !== undefined : ownField(value, '_isMockFunction') === true;
}

/** A mock of node:test is a proxy. This is the function that is called in its place. */
export function trapOfNodeMock(proxy: object): AnyFunction | undefined {
  const trap = ownField(internalsOfProxy(proxy).handler, 'apply');
  if (typeof trap !== 'function' || types.isProxy(trap)) return undefined;
  const { location } = internalsOf(trap);
  return location && urlOfScript(location.scriptId)?.startsWith('node:internal/test_runner/') ? trap : undefined;
}

/** `holder` is null for the handler of a revoked proxy. */
function ownField(holder: object | null, key: string): unknown {
  return holder && !types.isProxy(holder) ? Object.getOwnPropertyDescriptor(holder, key)?.value : undefined;
}
