import type { Class } from '../../codec/objects.js';
import { digestOf } from '../../support/digest.js';
import { identityOf } from '../class-identity.js';
import { inspectFunction } from '../inspected-function.js';
import type { FunctionNode, Parcel } from '../parcel.js';
import { importBase } from '../scripts.js';

/** A parcel with only the name and identity of a class. Its code runs only in a program that lacks that class. */
export function referenceTo(type: Class): Parcel {
  const [identity, script] = [identityOf(type), inspectFunction(type)?.script];
  const message = `Records of the class ${type.name} were stored with closures: 'shared', and without its code. Only a function that uses that class can read them.`;
  const node: FunctionNode = {
    kind: 'function',
    form: 'class',
    text: `class { static { throw new Error(${JSON.stringify(message)}); } }`,
    name: String(type.name),
    strict: true,
    place: { file: script ? importBase(script) : '', line: 0, column: 0 },
    variables: [],
    moduleState: [],
    properties: [],
    prototypeProperties: [],
    identity,
  };
  const empty = { data: new Uint8Array(), dataCount: 0, changeable: false, countsAccumulators: false };
  return { digest: digestOf(identity), nodes: [node], root: { node: 0 }, ...empty };
}
