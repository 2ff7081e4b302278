import type { ClassCatalog } from '../codec/block-codec.js';
import { ByteReader, ByteWriter } from '../codec/bytes.js';
import { explain } from '../codec/missing-type.js';
import type { Class } from '../codec/objects.js';
import { Unencodable } from '../codec/value-format.js';
import { ValueReader } from '../codec/value-reader.js';
import { ValueWriter } from '../codec/value-writer.js';
import { AfterglowError } from '../support/errors.js';
import type { ClassDefinitions } from './segment.js';

/** Results one after another. A length of zero stands for a result that the memo does not have. */
export interface EncodedResults {
  lengths: number[];
  bytes: Uint8Array;
}

/** Decoding is synchronous, so it stops with this to have a class loaded, and then starts again. */
class ClassNeeded {
  readonly key: string;

  constructor(key: string) {
    this.key = key;
  }
}

/** Encodes each result by itself, so that any one can be read or moved without the others. */
export class ResultCodec {
  readonly #catalog: ClassCatalog;
  readonly #definitionOf: (classKey: string) => Promise<Uint8Array>;
  readonly #classes = new Map<string, Class>();
  readonly #out = new ByteWriter();

  constructor(catalog: ClassCatalog, definitionOf: (classKey: string) => Promise<Uint8Array>) {
    this.#catalog = catalog;
    this.#definitionOf = definitionOf;
  }

  encode(results: unknown[]): EncodedResults & { classes: ClassDefinitions } {
    const out = this.#out;
    const classes: ClassDefinitions = new Map();
    const classKey = (type: Class): string => {
      const { key, definition } = this.#catalog.describe(type);
      this.#classes.set(key, type);
      classes.set(key, definition);
      return key;
    };
    out.length = 0;
    try {
      const lengths = results.map((result) => {
        const start = out.length;
        new ValueWriter(out, { classKey }).write(result);
        return out.length - start;
      });
      return { lengths, bytes: out.copy(), classes };
    } catch (error) {
      if (!(error instanceof Unencodable)) throw error;
      const remedy = 'Leave it out of the result, or return plain data.';
      throw new AfterglowError('NOT_STORABLE', `A memo cannot store result${explain(error, remedy, this.#catalog)}`);
    }
  }

  /** Gives `undefined` for a length of zero. */
  async decode({ lengths, bytes }: EncodedResults): Promise<unknown[]> {
    const classOf = (key: string): Class => {
      const type = this.#classes.get(key);
      if (type) return type;
      throw new ClassNeeded(key);
    };
    for (;;) {
      try {
        const input = new ByteReader(bytes);
        return lengths.map((length) => (length === 0 ? undefined : new ValueReader(input, classOf).read()));
      } catch (error) {
        if (!(error instanceof ClassNeeded)) throw error;
        this.#classes.set(error.key, (await this.#catalog.load(await this.#definitionOf(error.key))).type);
      }
    }
  }
}
