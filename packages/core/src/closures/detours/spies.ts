// An executor that runs a test runner's module gets the real functions, whatever the test has put in their place.
import { types } from 'node:util';
import { isObjectOrFunction } from '../../codec/objects.js';
import { type InspectedFunction, peekMember } from '../inspected-function.js';
import { isMock, Mocked } from '../mocks.js';
import type { RunnerModule } from '../parcel.js';
import { knownProjectScripts, knownScript } from '../scripts.js';
import { exportsOnDriver } from './runner-modules.js';

/** Throws if an export of one of the modules is a spy, or has one as a method. */
export function checkNoSpies(modules: RunnerModule[], users: InspectedFunction[]): void {
  if (modules.length === 0 || !knownProjectScripts().some(({ source }) => source.includes('spyOn'))) return;
  // Jest gives an ES module's exports only later, but the test has imported what it spies on.
  const imports = modules.some(({ form }) => form === 'module')
    ? users.flatMap(({ scopes }) =>
        scopes.flatMap(({ description, object }) => (description === 'Module' ? [{ ...object }] : [])),
      )
    : [];
  const exports = modules.flatMap(({ scriptId }) => exportsOnDriver(knownScript(scriptId)) ?? []);
  const isNamed = (name: string): boolean => modules.some(({ text }) => text.includes(name));
  for (const [name, value] of [...imports, ...exports].flatMap(membersOf)) {
    const members = [value, peekMember(value, 'prototype')].flatMap(membersOf);
    const spied = isMock(value)
      ? [name]
      : members.filter(([, member]) => isMock(member)).map(([key]) => `${name}.${key}`);
    if (spied.length > 0 && isNamed(name)) throw Object.assign(new Mocked(), { path: spied[0] });
  }
}

function membersOf(holder: unknown): [string, unknown][] {
  if (!isObjectOrFunction(holder) || types.isProxy(holder) || ArrayBuffer.isView(holder) || Array.isArray(holder))
    return [];
  return Object.getOwnPropertyNames(holder).map((key) => [key, peekMember(holder, key)]);
}
