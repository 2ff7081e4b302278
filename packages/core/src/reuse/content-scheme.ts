// Today's scheme: code and input count by their content, wherever they lie, and what cannot be seen counts as changed.

import { originalClass } from '../closures/class-identity.js';
import { keyOf, readDefinition } from '../closures/parcel-loader.js';
import { asBuffer } from '../codec/bytes.js';
import { FrameKind, framesIn } from '../codec/frames.js';
import { readTypeFrame } from '../codec/type-frames.js';
import type { Import } from '../contracts/checkpointer.js';
import type { Catalog } from '../driver/catalog.js';
import type { MayRead, SourceOperators } from '../operators/source.js';
import { identify, type Operator } from '../operators/table.js';
import { digestOf } from '../support/digest.js';
import { remember } from '../support/remember.js';
import type { FunctionDigest, FunctionDigests } from './code/function-digests.js';
import { neededParcel } from './code/parcels.js';
import type { InputDigest, Scheme } from './scheme.js';

/** Changes whenever the same CSV file and options may give other records. */
const CSV_READING = 'csv-2';

/** It remembers what it has seen, so each look-up needs a new one. */
export class ContentScheme implements Scheme {
  readonly name = 'fingerprint-2';
  readonly functions: FunctionDigests;
  readonly #catalog: Pick<Catalog, 'parcel' | 'types'>;
  readonly #known = new Map<string | Import[], FunctionDigest>();

  constructor(catalog: Pick<Catalog, 'parcel' | 'types'>, functions: FunctionDigests) {
    this.#catalog = catalog;
    this.functions = functions;
  }

  ofFunction(id: string, title: string): FunctionDigest {
    return remember(this.#known, id, () =>
      this.functions.ofParcel(neededParcel(this.#catalog, id), `the function of ${title}`),
    );
  }

  ofPartition(source: Operator<keyof SourceOperators>, partition: number, partitions: number): InputDigest {
    const {
      content,
      blocks = [],
      imports = [],
      doubt,
    } = identify(source, partition, partitions, this.#fileUseOf(source));
    const classes = imports.length > 0 ? [remember(this.#known, imports, () => this.functions.ofImports(imports))] : [];
    const reading = 'builtIn' in source && source.builtIn.name === 'csv' ? [CSV_READING] : [];
    const input = digestOf(
      source.kind,
      ...reading,
      ...content,
      ...blocks.map((block) => this.#ofBlock(block, classes)),
    );
    return {
      input,
      doubt,
      classes,
    };
  }

  /** A format that is handed a file may put its path or its version into the records. */
  #fileUseOf(source: Operator<keyof SourceOperators>): MayRead {
    return (member) => {
      if (!('code' in source)) return false;
      const { mentions, usesPackage } = this.ofFunction(source.code, 'a format');
      return mentions(member) || (member === 'path' && usesPackage);
    };
  }

  #ofType(frame: Uint8Array): FunctionDigest {
    const { name, type, encode, decode } = this.#catalog.types.named(readTypeFrame(frame).name);
    return remember(this.#known, `type ${name}`, () =>
      this.functions.ofDriverFunctions(
        { [`the type ${name}`]: type, [`the encode of ${name}`]: encode, [`the decode of ${name}`]: decode },
        {},
      ),
    );
  }

  /** A class's definition, and the key by which records name it, hold paths and lines. So it counts as a function does. */
  #ofBlock(block: Uint8Array, classes: FunctionDigest[]): string {
    const frames = framesIn(block);
    const sources = frames.flatMap(({ kind, payload }) =>
      kind === FrameKind.definition ? readDefinition(payload) : [],
    );
    const types = frames.flatMap(({ kind, payload }) => (kind === FrameKind.type ? this.#ofType(payload) : []));
    if (sources.length + types.length === 0) return digestOf(block);
    const keys = sources.map(keyOf);
    const digests = sources.map(({ parcel, node }, at) =>
      remember(this.#known, `class ${keys[at]}`, () => {
        const root = parcel.nodes[node];
        const original = root.kind === 'function' && root.identity ? originalClass(root.identity) : undefined;
        const name = 'the class of a record';
        return original && root.kind === 'function'
          ? this.functions.ofDriverFunctions({ [name]: original }, { script: root.place.file })
          : this.functions.ofParcel(parcel, name);
      }),
    );
    digests.push(...types);
    classes.push(...digests);
    const anyKey = new RegExp(`(?:${keys.join('|') || '(?!)'})`, 'g');
    const records = frames
      .filter(({ kind }) => kind === FrameKind.records)
      .map(({ payload }) =>
        digestOf(
          asBuffer(payload)
            .toString('latin1')
            .replace(anyKey, (key) => `class ${keys.indexOf(key)}`),
        ),
      );
    return digestOf(records.join(), ...digests.flatMap(({ code, values }) => [...code, ...values]));
  }
}
