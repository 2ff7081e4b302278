// What the language's own functions and methods do with records and constants.
import { elementsOf, keysOf, listOf, memberOf, type Origin, RECORD } from './origin.js';

export interface BuiltInCall {
  /** Such as `Object.values`, if the callee is a fixed path. */
  path: string | undefined;
  /** The method's name, if it is one. */
  method: string | undefined;
  receiver: Origin[];
  /** The receivers for which a method such as `includes` is the language's own. */
  searched: Origin[];
  args: Origin[][];
  call(callee: Origin[], args: Origin[][]): Origin[];
  compare(left: Origin[], right: Origin[]): void;
}

const SEARCHES = /^(?:includes|indexOf|lastIndexOf|has|get)$/;
const GIVES_ELEMENT = /^(?:at|find|findLast|get|pop|shift)$/;
const KEEPS_ELEMENTS = /^(?:filter|slice|sort|toSorted|reverse|toReversed|values)$/;
/** esbuild wraps functions in `__name`. */
const GIVES_ARGUMENT = /^(?:__name|Object\.freeze|Promise\.(?:all|resolve))$/;
const COPIES_ELEMENTS = /^(?:Object\.values|Array\.from|Set)$/;

export function builtInCall({
  path = '',
  method = '',
  receiver,
  searched,
  args,
  call,
  compare,
}: BuiltInCall): Origin[] {
  const [first = [], second = []] = args;
  if (GIVES_ARGUMENT.test(path)) return first;
  if (COPIES_ELEMENTS.test(path) && args.length === 1) return [listOf(() => elementsOf(first))];
  if (path === 'Map') return [{ kind: 'made', member: () => [], keys: () => memberOf(elementsOf(first), '0') }];
  if (path === 'Object.entries') return first.includes(RECORD) ? [RECORD] : [];
  if (path === 'Object.is') compare(first, second);
  // Bytes are searched for by value.
  const needles = first.filter((origin) => origin.kind !== 'constant' || !ArrayBuffer.isView(origin.value));
  if (SEARCHES.test(method)) compare(keysOf(searched), needles);
  if (GIVES_ELEMENT.test(method) && !method.startsWith('find')) return memberOf(receiver);

  // A library's function, such as lodash's `filter`, takes the list before the callback.
  const at = args.findIndex((arg) => arg.some(isCallable));
  const isReduce = method.startsWith('reduce');
  const elements = at < 0 ? [] : memberOf(at === 0 ? receiver : first);
  const results =
    at < 0 ? [] : call(args[at], isReduce ? [[], elements] : [elements, /sort/i.test(method) ? elements : []]);
  if (GIVES_ELEMENT.test(method)) return memberOf(receiver);
  if (KEEPS_ELEMENTS.test(method)) return [listOf(() => memberOf(receiver))];
  if (method === 'map') return [listOf(() => results)];
  return method === 'flatMap' ? [listOf(() => memberOf(results))] : [];
}

export function isCallable(origin: Origin): boolean {
  return origin.kind === 'callback' || (origin.kind === 'constant' && typeof origin.value === 'function');
}
