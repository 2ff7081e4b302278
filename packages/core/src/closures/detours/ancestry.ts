import { types } from 'node:util';
import { ownValue } from '../../codec/objects.js';
import { remember } from '../../support/remember.js';
import { internalsOf } from '../inspector.js';
import { urlOfScript } from '../scripts.js';
import { sourceOf } from '../syntax.js';

/** What the objects with one prototype have in common. */
interface Ancestry {
  /** The names of its built-in classes, nearest first. */
  builtIn: string[];
  /** Who wrote its nearest class. */
  author: 'user' | 'package' | 'node';
  hasPrivateFields: boolean;
}

const ancestries = new WeakMap<object, Ancestry>();

/** Whether it is a plain object, an array, a map or a set. */
export function isContainer(value: object): boolean {
  const { author, builtIn } = ancestryOf(value);
  return author === 'node' && /^(?:Object|Array|Map|Set|)$/.test(builtIn[0] ?? '');
}

export function ancestryOf(value: object): Ancestry {
  const prototype = types.isProxy(value) ? null : Object.getPrototypeOf(value);
  if (prototype === null) return { builtIn: [], author: 'node', hasPrivateFields: false };
  return remember(ancestries, prototype, (): Ancestry => {
    const inherited = ancestryOf(prototype);
    const type = types.isProxy(prototype) ? undefined : ownValue(prototype, 'constructor');
    if (typeof type !== 'function') return { ...inherited, author: 'package' };
    const { location } = internalsOf(type);
    const url = location ? urlOfScript(location.scriptId) : 'node:';
    if (url.startsWith('node:')) return { ...inherited, builtIn: [type.name, ...inherited.builtIn], author: 'node' };
    return {
      builtIn: inherited.builtIn,
      author: url.includes('node_modules') ? 'package' : 'user',
      hasPrivateFields: inherited.hasPrivateFields || sourceOf(type).includes('this.#'),
    };
  });
}
