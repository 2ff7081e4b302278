// A zod schema fills caches as it is used, and keeps its description in a registry. So its fields say both too much and too
// little. Only functions that use a remade constant count schemas like this: any other keeps its released fingerprint.
import { types } from 'node:util';
import { peekMember } from '../../closures/inspected-function.js';
import { type Fields, isObject } from '../../codec/objects.js';
import { fieldsOf, Opaque } from './contents.js';

/** A recursive schema may make new parts without end. */
const MAX_PARTS = 50_000;

interface Registry {
  get(schema: object): unknown;
}

export class Schemas {
  #parts = 0;

  has(value: unknown): boolean {
    return definitionOf(value) !== undefined;
  }

  /** What counts of a schema or of one of its checks. `undefined` for anything else. Throws `Opaque`. */
  contentsOf(value: object): unknown[] | undefined {
    const definition = definitionOf(value);
    if (!definition) return undefined;
    if (++this.#parts > MAX_PARTS) throw new Opaque('a schema with too many parts');
    const settled = Object.keys(definition).filter((key) => key !== 'shape' && !key.startsWith('_cached'));
    const shape = isObject(definition.shape) ? { ...definition.shape } : definition.shape;
    const internals = peekMember(value, '_zod');
    const registry = internals ? peekMember(globalThis, '__zod_globalRegistry') : undefined;
    return [
      peekMember(peekMember(value, 'constructor'), 'name'),
      ...fieldsOf(definition, settled),
      shape,
      peekMember(internals, 'check'),
      (registry as Registry | undefined)?.get(value),
    ];
  }
}

/** Of zod 4, or else of zod 3. */
function definitionOf(value: unknown): Fields | undefined {
  if (!isObject(value) || types.isProxy(value)) return undefined;
  const ofVersion3 = peekMember(value, '_def');
  const definition = peekMember(peekMember(value, '_zod'), 'def') ?? (peekMember(ofVersion3, 'typeName') && ofVersion3);
  return isObject(definition) ? definition : undefined;
}
