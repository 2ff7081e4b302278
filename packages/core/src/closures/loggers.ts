import { types } from 'node:util';
import { isObject } from '../codec/objects.js';
import { isModuleObject } from './imported-values.js';
import { isUsersFunction, peekMember } from './inspected-function.js';

export function isLogger(value: unknown): boolean {
  if (!isObject(value) || types.isProxy(value) || isModuleObject(value)) return false;
  return ['debug', 'info', 'warn', 'error'].every((name) => {
    const method = name in value && peekMember(value, name);
    return typeof method === 'function' && !types.isProxy(method) && !isUsersFunction(method);
  });
}
