// What decides a mock's next answers. Its record of calls does not, and changes with each of them.
import { types } from 'node:util';
import { type AnyFunction, isObjectOrFunction } from '../../codec/objects.js';
import { loadedNodeModules } from '../built-ins.js';
import { peekMember } from '../inspected-function.js';
import { internalsOf, internalsOfProxy, privateFieldsOf } from '../inspector.js';
import { isMock, trapOfNodeMock } from '../mocks.js';

const RUNNERS_FIELD = /^(mock|getMock|withImplementation$|whenCalledWith$|_isMockFunction$|_protoImpl$|constructor$)/;

/** Its implementations and fields. `undefined` for any other function, and for a mock whose insides are unknown. */
export function partsOfMock(fn: AnyFunction): unknown[] | undefined {
  if (!isMock(fn)) return undefined;
  if (types.isProxy(fn)) return ofNodeMock(fn);
  const implementations = ofVitestMock(fn) ?? ofJestMock(fn);
  return implementations && [...implementations, ...addedTo(fn), ...addedTo(peekMember(fn, 'prototype'))];
}

/** The names and values of the mocks that stand for globals such as `fetch`, or for their members or those of Node's modules. */
export function mocksOfBuiltIns(): unknown[] {
  const holders = [['', globalThis], ...dataFieldsOf(globalThis), ...loadedNodeModules()];
  return holders.flatMap(([holderName, holder]) =>
    dataFieldsOf(holder).flatMap(([name, value]) => (isMock(value) ? [`${holderName}.${name}`, value] : [])),
  );
}

function ofVitestMock(mock: AnyFunction): unknown[] | undefined {
  const configs = ['config', 'prototypeConfig'].map((name) => variableOf(mock, name));
  if (!Array.isArray(peekMember(configs[0], 'onceMockImplementations'))) return undefined;
  return configs.flatMap((config) =>
    ['onceMockImplementations', 'mockImplementation', 'mockOriginal'].map((key) => peekMember(config, key)),
  );
}

function ofJestMock(mock: AnyFunction): unknown[] | undefined {
  const mocker = variableOf(peekMember(mock, 'getMockImplementation'), 'mocker');
  const configs = peekMember(mocker, '_mockConfigRegistry');
  return types.isWeakMap(configs) ? [configs.get(mock), peekMember(mock, '_protoImpl')] : undefined;
}

/** Its context numbers the implementations for single calls from its first call on. */
function ofNodeMock(mock: AnyFunction): unknown[] {
  const fields = privateFieldsOf(Object(variableOf(trapOfNodeMock(mock), 'ctx')));
  const field = (name: string): unknown => (fields.includes(name) ? fields[fields.indexOf(name) + 1] : undefined);
  const [calls, once, implementation] = ['#calls', '#mocks', '#implementation'].map(field);
  // A number that matches nothing, since a walk of the proxy would not reach its implementation.
  if (!Array.isArray(calls) || !types.isMap(once) || !implementation) return [Math.random()];
  const coming = [...once].map(([call, fn]) => [Number(call) - calls.length, fn]);
  return [coming, implementation, Number(field('#times')) - calls.length, internalsOfProxy(mock).target];
}

function variableOf(fn: unknown, name: string): unknown {
  if (typeof fn !== 'function') return undefined;
  return internalsOf(fn).scopes.find(({ object }) => Object.hasOwn(object, name))?.object[name];
}

function addedTo(holder: unknown): unknown[] {
  return dataFieldsOf(holder)
    .filter(([name]) => !RUNNERS_FIELD.test(name) && name !== 'prototype')
    .flat();
}

function dataFieldsOf(holder: unknown): [name: string, value: unknown][] {
  if (!isObjectOrFunction(holder) || types.isProxy(holder)) return [];
  return Object.getOwnPropertyNames(holder).map((name) => [name, Object.getOwnPropertyDescriptor(holder, name)?.value]);
}
